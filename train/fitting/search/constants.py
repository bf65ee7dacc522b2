"""Tuning any player's constants in self-play, by simultaneous perturbation (Spall's SPSA).

A pair of games is played between the constants plus a random shift and the constants less it, and they move towards
the winner. A player that has a say in what it spends pays for its nodes, and its level is moved to hold their mean.
"""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.console import progress_bar
from dtsearch_core.constants import LEVEL, Values
from dtsearch_core.errors import InputError
from dtsearch_core.storage import StoredArrays, save_arrays
from train.fitting.pipeline import is_done
from train.fitting.search.games import MOVES_A_GAME, SelfPlay, Tunable

PAIRS_A_STEP, MOST_GAMES = 32, 100_000_000
_CHECKPOINT_KIND, _CHECKPOINT_VERSION = "tuning checkpoint", 1
_FIRST_RATE, _LAST_RATE, _LEVEL_RATE = 0.03, 0.01, 0.002
_AVERAGED_SHARE = 0.4  # of the steps, at the end
_CLEAR_WIN = 4  # discs: a narrower win counts in proportion, which lowers the noise
_MOST_SPENT = 4  # times the budget: a longer game counts as this, for the same reason
# A player pays what more nodes buy. That is measured by shifting the level, and this guess counts as 500 pairs.
_SCORE_A_LOG_NODE, _AT_NODES, _PRICE_POWER, _GUESS_WEIGHT = 0.22, 150, -0.2, 250
_FIRST_SETTLING, _LAST_SETTLING, _GAMES_TO_ONE_SETTLING = (4, 4, 16), 64, 20


def check_names(player: Tunable, names: Collection[str]) -> list[str]:
    """Those that are tuned: the named ones, or with none all. The level is not tuned but held."""
    tunable = [name for name in player.table if name != LEVEL]
    if unknown := [name for name in names if name not in tunable]:
        raise InputError(f"{player.name} has no constant {unknown[0]!r}; it has {', '.join(tunable)}")
    return [name for name in tunable if name in names or not names]


def settle_level(play: SelfPlay, values: Values, rounds: Sequence[int], rng: np.random.Generator) -> Values:
    """With the level at which the player spends its budget, by rounds of that many games against itself."""
    player = play.player
    for games in rounds if LEVEL in player.table else ():
        spent = play.play([(values, values)] * games, rng.integers(2**63, size=games), 1)[1].mean()
        level = values[LEVEL] - np.log(spent / (MOVES_A_GAME * player.nodes)) / player.log_nodes_a_level
        values = _allowed(player, values | {LEVEL: level})
    return values


def tune_constants(
    play: SelfPlay,
    starts: Values,
    games: int,
    seed: Sequence[int],
    names: Collection[str] = (),
    checkpoint: Path | None = None,
) -> Values:
    """The constants after `games`, rounded down to whole steps. They do not depend on the threads or on a restart.

    Args:
        starts: a value for each constant in the player's table.
        names: those to tune; by default all.
        checkpoint: a file that is written at each step, read if it is there, and removed at the end.
    """
    player, steps = play.player, games // (2 * PAIRS_A_STEP)
    names, first_averaged = check_names(player, names), int(steps * (1 - _AVERAGED_SHARE))
    about = {"player": player.name, "nodes": player.nodes, "games": games, "seed": list(seed), "names": names}
    about["starts"] = {name: np.asarray(value).tolist() for name, value in starts.items()}
    if checkpoint and is_done(checkpoint, about, _CHECKPOINT_KIND):
        done, values, totals, buys = _restore(checkpoint, starts)
    else:
        values = settle_level(play, starts, _FIRST_SETTLING, np.random.default_rng([*seed, steps]))
        done, totals = 0, {name: np.zeros(np.shape(value)) for name, value in values.items()}
        buys = _GUESS_WEIGHT * np.array([_SCORE_A_LOG_NODE * (player.nodes / _AT_NODES) ** _PRICE_POWER, 1.0])
    with progress_bar(f"tuning {player.name} at {player.nodes:,.0f} nodes a move", steps) as advance:
        advance(done)
        for step, rate in list(enumerate(np.linspace(_FIRST_RATE, _LAST_RATE, steps)))[done:]:
            values = _step(play, values, names, rate, buys, np.random.default_rng([*seed, step]))
            if step >= first_averaged:
                totals = {name: total + values[name] for name, total in totals.items()}
            if checkpoint:
                arrays = values | {f"total {name}": total for name, total in totals.items()}
                arrays |= {"steps done": step + 1, "level buys": buys}  # no constant's name has a space
                arrays = {name: np.ravel(array) for name, array in arrays.items()}
                save_arrays(checkpoint, _CHECKPOINT_KIND, _CHECKPOINT_VERSION, arrays, about)
            advance(1)
    values = _allowed(player, values | {name: totals[name] / (steps - first_averaged) for name in names})
    settling = min(max(games // _GAMES_TO_ONE_SETTLING, _LAST_SETTLING), games // 4)
    values = settle_level(play, values, (settling // 4, settling), np.random.default_rng([*seed, steps + 1]))
    if checkpoint:
        checkpoint.unlink(missing_ok=True)
    return values


def _restore(checkpoint: Path, like: Values) -> tuple[int, Values, Values, np.ndarray]:
    stored = StoredArrays(checkpoint, _CHECKPOINT_KIND, _CHECKPOINT_VERSION)
    values, totals = (
        {name: stored.array(prefix + name, float, (np.size(one),)).reshape(np.shape(one)) for name, one in like.items()}
        for prefix in ("", "total ")
    )
    return stored.array("steps done", np.int64, (1,)).item(), values, totals, stored.array("level buys", float, (2,))


def _step(
    play: SelfPlay, values: Values, names: list[str], rate: float, buys: np.ndarray, rng: np.random.Generator
) -> Values:
    """`buys` sums the score and the nodes that a higher level has brought, and is added to."""
    player, is_paced = play.player, LEVEL in play.player.table
    shifts = {
        name: player.table[name].step * rng.choice([-1.0, 1.0], (PAIRS_A_STEP, *np.shape(values[name])))
        for name in [*names, LEVEL][: len(names) + is_paced]
    }

    def shifted(pair: int, sign: int) -> Values:
        return _allowed(player, values | {name: values[name] + sign * shift[pair] for name, shift in shifts.items()})

    pairs = [(shifted(pair, 1), shifted(pair, -1)) for pair in range(PAIRS_A_STEP)]
    discs, nodes = play.play(pairs, rng.integers(2**63, size=PAIRS_A_STEP))
    gains: Any = np.clip(discs / _CLEAR_WIN, -1, 1).mean(axis=1) / 2
    moved = {}
    if is_paced:
        spent = nodes / (MOVES_A_GAME * player.nodes)
        more = np.clip(spent[:, 0] - spent[:, 1], 1 - _MOST_SPENT, _MOST_SPENT - 1)
        buys += np.stack([gains, more]) @ np.sign(shifts[LEVEL] * player.log_nodes_a_level)
        gains = gains - max(buys[0] / buys[1], 0.0) * more
        excess = (np.minimum(spent.mean(axis=1), _MOST_SPENT) - 1).sum()
        moved[LEVEL] = values[LEVEL] - _LEVEL_RATE * excess / player.log_nodes_a_level
    return _allowed(player, values | moved | {name: values[name] + rate * gains @ shifts[name] for name in names})


def _allowed(player: Tunable, values: Values) -> Values:
    return {name: np.minimum(np.maximum(values[name], one.low), one.high) for name, one in player.table.items()}
