"""Tuning a player at each budget of a schedule, which is the same for all of them."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from agents.specs import digest_files
from dtsearch_core.constants import TunedConstants, Values, file_kind
from dtsearch_core.errors import InputError, check_choice, check_integer
from dtsearch_core.memory import check_memory
from dtsearch_core.seeds import MAX_SEED
from dtsearch_core.storage import StrPath
from dtsearch_core.threads import check_threads
from dtsearch_env import Calibration
from dtsearch_env.games.othello.game import Othello
from dtsearch_env.measuring.calibrating import search_model_for
from train.fitting.pipeline import is_done
from train.fitting.search.constants import MOST_GAMES, PAIRS_A_STEP, check_names, tune_constants
from train.fitting.search.games import SelfPlay, Tunable
from train.fitting.search.rivals import TunableAlphaBeta, TunableFlat, TunableGumbel, TunableUCT
from train.fitting.search.selfplay import TunableMGSSX

RIVALS: dict[str, type[Tunable]] = {
    player.name: player for player in (TunableAlphaBeta, TunableFlat, TunableGumbel, TunableUCT)
}
_BACKUPS = {"mgssx": "fitted", "blend": "blended"}
PLAYERS = (*_BACKUPS, *RIVALS)
_FEWEST_NODES, _MOST_NODES = 100, 1_000_000


def parse_schedule(text: str) -> dict[int, int]:
    """Games by budget, from text such as `1000:40000,10000:4000`."""
    try:
        entries = [(int(nodes), int(games)) for nodes, games in (entry.split(":") for entry in text.split(","))]
    except ValueError:
        raise InputError(f"a schedule is NODES:GAMES by budget, as in 1000:4000,10000:400; got {text!r}") from None
    for nodes, games in entries:
        check_integer("a budget", nodes, _FEWEST_NODES, _MOST_NODES)
        check_integer("a budget's games", games, 2 * PAIRS_A_STEP, MOST_GAMES)
    if [nodes for nodes, _ in entries] != sorted(dict(entries)):
        raise InputError(f"a schedule's budgets must rise, got {text!r}")
    return dict(entries)


class _Stage(NamedTuple):
    player: Tunable
    games: int
    file: Path
    about: dict[str, Any]


class Tuning:
    """One player's tuning. Making it checks the settings, the folder and the memory, and `run` does the work.

    Args:
        part: one of `PLAYERS`.
        schedule: games by budget. A budget is alpha-beta's nodes a move, of which a player has its `share`.
        names: the constants to tune; by default all.
        model: for mgssx, the model to start from; by default the shipped one.
    """

    def __init__(
        self,
        part: str,
        folder: Path,
        schedule: dict[int, int],
        seed: int = 0,
        threads: int | None = None,
        names: Sequence[str] = (),
        model: StrPath | None = None,
    ) -> None:
        model = model if part == "mgssx" else None
        make, share = maker(check_choice("part", part, PLAYERS), model)
        self._seed, self._threads = check_integer("seed", seed, 0, MAX_SEED), check_threads(threads)
        self._names, self.file = check_names(make(_FEWEST_NODES), names), folder / f"{part}.npz"
        digests, entries = digest_files([str(model)] if model else []), [list(entry) for entry in schedule.items()]
        about = {"seed": seed, "names": self._names, "model": list(digests.values())}
        self._stages = [
            _Stage(make(share * nodes), games, folder / f"{part}-{nodes}.npz", about | {"schedule": entries[:count]})
            for count, (nodes, games) in enumerate(entries, start=1)
        ]
        for stage in self._stages:
            if not is_done(stage.file, stage.about, file_kind(part)):
                needed = 2 * min(self._threads, PAIRS_A_STEP) * stage.player.bytes_a_side()
                check_memory(f"tuning {part}", needed, "use fewer --threads, or smaller budgets")

    def run(self) -> Path:
        """Each budget starts from the one below. Returns the file that the player's option `constants` takes."""
        self.file.parent.mkdir(parents=True, exist_ok=True)
        rows, values = {}, self._stages[0].player.starts()
        trend: Values = {}
        for number, (player, games, file, about) in enumerate(self._stages):
            before, trend = trend, player.trend()
            if not file.exists():
                values = {name: value + trend.get(name, 0) - before.get(name, 0) for name, value in values.items()}
                play, checkpoint = SelfPlay(player, self._threads), file.with_suffix(".checkpoint")
                values = tune_constants(play, values, games, (self._seed, number), self._names, checkpoint)
                TunedConstants.of(player.name, {player.nodes: values}).save(file, about)
            rows[player.nodes] = values = TunedConstants.load(file, player.name, player.table).at(player.nodes)
        TunedConstants.of(player.name, rows).save(self.file, about)
        return self.file


def maker(part: str, model: StrPath | None) -> tuple[Callable[[float], Tunable], float]:
    """What makes the player from its nodes a move, and its share of a budget."""
    if part in RIVALS:
        return RIVALS[part], RIVALS[part].share
    search_model = search_model_for(Othello(), Calibration.shipped(), "plausible", "rich", _BACKUPS[part], model)
    search_model = search_model.thrifty() if part == "mgssx" else search_model
    return functools.partial(TunableMGSSX, search_model), TunableMGSSX.share
