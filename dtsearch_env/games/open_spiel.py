"""`open_spiel:NAME`: OpenSpiel's games for two players, zero-sum and with nothing hidden."""

import contextlib
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dtsearch_core.errors import IllegalMoveError, InputError, NotationError, check_integer
from dtsearch_core.specs import parse_options, suggest
from dtsearch_env.games.interface import CHANCE, Game
from dtsearch_env.games.records import Record, RecordFormat

try:
    import pyspiel
except ModuleNotFoundError:
    raise InputError("OpenSpiel is not installed: pip install open-spiel") from None

DEFAULT_PLAYOUTS, MAX_PLAYOUTS = 16, 100_000
_ACTION, _NUMBER = re.compile(r"(?:\([^()]*\)|[^\s,;])+"), re.compile(r"\s*[0-9]{1,9}\s*")
_SPEC = re.compile(r"\s*(?P<name>\w*(?:\(.*\))?)\s*(?:[:,](?P<options>.*))?")


class SpielState:
    """An OpenSpiel state that is hashable, by the actions that led to it. It has that state's methods: only read it."""

    __slots__ = ("actions", "spiel")

    def __init__(self, spiel: Any, actions: tuple[int, ...]) -> None:
        self.spiel, self.actions = spiel, actions

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name in self.__slots__:
            raise AttributeError(name)
        return getattr(self.spiel, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return SpielState, (self.spiel, self.actions)

    def __hash__(self) -> int:
        return hash(self.actions)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SpielState) and self.actions == other.actions

    def __repr__(self) -> str:
        return f"SpielState{self.actions}"


class _Actions(RecordFormat):
    expected = "actions from the start"

    def parse(self, text: str, seed: int = 0) -> Record:
        return Record(self.game.parse(""), self.game.parse(text).actions)


class OpenSpiel(Game):
    """One of OpenSpiel's games. A move is one of its actions, and a state is a `SpielState`.

    Args:
        name: as `pyspiel.load_game` takes it, such as "connect_four" or "hex(board_size=5)".
        playouts: the default evaluator is the mean result of this many random playouts. They are seeded by the state's
            actions, so a state always has the same value.
        evaluator: your own function of a `SpielState`, which estimates the result for player 0.
        parameters: more of the game's own, such as `board_size=5`.
    """

    record_format = _Actions

    def __init__(
        self,
        name: str,
        playouts: int = DEFAULT_PLAYOUTS,
        evaluator: Callable[[SpielState], float] | None = None,
        **parameters: Any,
    ) -> None:
        self._game = game = _load(name, parameters)
        _check_kind(game)
        self.name, self.value_range = f"open_spiel:{game}".removesuffix("()"), (game.min_utility(), game.max_utility())
        self.all_moves = range(game.num_distinct_actions())
        self.playouts = check_integer("playouts", playouts, 1, MAX_PLAYOUTS)
        if not (evaluator is None or callable(evaluator)):
            raise InputError(f"evaluator must be a function of a state, got {evaluator!r}")
        self._evaluator, self._longest = evaluator, game.max_game_length()

    @staticmethod
    def options_of(text: str) -> dict[str, Any]:
        """From what follows "open_spiel:" in a spec."""
        if not (found := _SPEC.fullmatch(text)) or not found["name"]:
            raise InputError("expected a game's name, as in open_spiel:connect_four or open_spiel:hex:board_size=5")
        return {"name": found["name"]} | parse_options(found["options"] or "")

    def start(self, rng: np.random.Generator) -> SpielState:
        return SpielState(self._game.new_initial_state(), ())

    def mover(self, state: SpielState) -> int:
        return CHANCE if state.spiel.is_chance_node() else max(state.spiel.current_player(), 0)

    def moves(self, state: SpielState) -> list[int]:
        return state.spiel.legal_actions()

    def play(self, state: SpielState, move: int) -> SpielState:
        if move not in state.spiel.legal_actions():  # OpenSpiel may end the process instead
            raise IllegalMoveError(f"{move!r} is not a legal action after {self.format(state) or 'the start'}")
        return SpielState(state.spiel.child(move), (*state.actions, int(move)))

    def value(self, state: SpielState) -> float:
        if state.spiel.is_terminal():
            return state.spiel.returns()[0]
        if self._evaluator:
            return self._evaluator(state)
        seed = zlib.crc32(repr(state.actions).encode()) >> 1
        bots = [pyspiel.make_uniform_random_bot(player, seed ^ player) for player in (0, 1)]
        results = (pyspiel.evaluate_bots(state.spiel.clone(), bots, seed ^ number) for number in range(self.playouts))
        return sum(result[0] for result in results) / self.playouts

    def chances(self, state: SpielState) -> list[float]:
        return list(map(dict(state.spiel.chance_outcomes()).__getitem__, self.moves(state)))

    def phase(self, state: SpielState) -> float:
        return min(len(state.actions) / self._longest, 1.0)

    def encode(self, state: SpielState) -> np.ndarray:
        return np.clip(state.spiel.observation_tensor(max(self.mover(state), 0)), -1, 1)

    def format(self, state: SpielState) -> str:
        return " ".join(map(str, state.actions))

    def parse(self, text: str) -> SpielState:
        """The state after some actions from the start, given by number or as OpenSpiel names them."""
        state = self.start(np.random.default_rng(0))
        for number, word in enumerate(_ACTION.findall(text), start=1):
            try:
                state = self.play(state, int(word) if _NUMBER.fullmatch(word) else self.parse_move(state, word))
            except IllegalMoveError as error:
                raise NotationError(f"action {number}: {error}") from None
        return state

    def render(self, state: SpielState) -> str:
        return str(state.spiel).rstrip()

    def format_move(self, state: SpielState, move: int) -> str:
        return state.spiel.action_to_string(move)

    def parse_move(self, state: SpielState, text: str) -> int:
        """By its name, or else by its number."""
        try:
            return super().parse_move(state, text)
        except IllegalMoveError:
            if _NUMBER.fullmatch(text) and int(text) in self.moves(state):
                return int(text)
            raise


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """OpenSpiel prints each error that it raises."""
    sys.stderr.flush()
    kept = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)


def _load(name: Any, parameters: dict[str, Any]) -> Any:
    known = pyspiel.registered_names()
    if not isinstance(name, str) or name.partition("(")[0] not in known:
        raise InputError(f"OpenSpiel has no game {name!r}; {suggest(str(name), known)}see pyspiel.registered_names()")
    try:
        with _quietly():
            return pyspiel.load_game(
                pyspiel.game_parameters_to_string(pyspiel.game_parameters_from_string(name) | parameters)
            )
    except (pyspiel.SpielError, IndexError) as error:
        raise InputError(f"OpenSpiel refused it: {' '.join(str(error).split())[:300]}") from None


def _check_kind(game: Any) -> None:
    kind, kinds = game.get_type(), pyspiel.GameType
    faults = {
        f"it has {game.num_players()} player{'s' * (game.num_players() != 1)}, not two": game.num_players() != 2,
        "its players move simultaneously": kind.dynamics != kinds.Dynamics.SEQUENTIAL,
        "it has hidden (imperfect) information": kind.information == kinds.Information.IMPERFECT_INFORMATION,
        "it is not zero-sum": kind.utility != kinds.Utility.ZERO_SUM,
        "it does not list its chance outcomes": kind.chance_mode == kinds.ChanceMode.SAMPLED_STOCHASTIC,
    }
    if reasons := [reason for reason, applies in faults.items() if applies]:
        raise InputError(f"{kind.short_name} cannot be searched: {', and '.join(reasons)}")
