"""`PythonRules`: hooks that call a game written in plain Python."""

import itertools
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from dtsearch_core.jit import kernel
from dtsearch_core.jit.machine import call_python
from dtsearch_core.seeds import Bits, mix
from dtsearch_env.games.interface import (
    CHANCE,
    Game,
    call,
    check_result,
    checked_moves,
    checked_value,
    evaluator_name,
    fault,
    move_key,
    offers,
    raised,
    shorten,
    takes_batches,
    values_of,
    weights_of,
)
from dtsearch_env.growth.rules import (
    CHANCE_TURN,
    FIRST_STAGE,
    MAX_MOVES,
    OWN_WORD,
    UNKNOWN_STAGE,
    Hooks,
    Rules,
    state_type,
)

# `path` hashes the moves from the root, as Python's own hashes differ between processes. `handle` is the place of the
# state in a list. A row keeps its handle when it is written again, so the list is no longer than the rows in use.
_STATE = state_type([("path", np.uint64), ("handle", np.uint64)])
_HANDLE = OWN_WORD + 1
_CALLBACKS = ("_on_play", "_on_value", "_on_scores")
_DATA = np.dtype(
    [*((name, np.uint64) for name in _CALLBACKS), ("value", np.float64), ("scores", np.float32, MAX_MOVES)], align=True
)
_COUNT_SHIFT, _PLAYER_SHIFT, _TURN_SHIFT, _STAGE_SHIFT = 32, 48, 49, 52  # in what `_on_play` returns
_LEAST_WEIGHT = 1e-9


@kernel
def _unpack(facts: int, state: np.record) -> None:
    state.handle, state.count = facts & 0xFFFFFFFF, (facts >> _COUNT_SHIFT) & 0xFFFF
    state.player, state.turn = (facts >> _PLAYER_SHIFT) & 1, (facts >> _TURN_SHIFT) & 3
    state.stage = facts >> _STAGE_SHIFT


@kernel
def _play(data: np.record, state: np.record, move: int, child: np.record) -> bool:
    _unpack(call_python(data["_on_play"], state.handle | child.handle << Bits(32), Bits(move)), child)
    child.path = mix(mix(state.path, state.count), move)
    return False


@kernel
def _value(data: np.record, state: np.record) -> float:
    call_python(data["_on_value"], state.handle, Bits(0))
    return -data.value if state.player else data.value


@kernel
def _list_moves(data: np.record, state: np.record, moves: np.record) -> None:
    for place in range(state.count):
        moves.codes[place] = place


@kernel
def _score_moves(data: np.record, state: np.record, moves: np.record) -> None:
    is_ranked = call_python(data["_on_scores"], state.handle, Bits(state.turn))
    for place in range(state.count):
        moves.scores[place] = data.scores[place] if is_ranked else 0.0


class PythonRules(Rules):
    """Every answer of the game is checked, and a fault is put to its method and its state."""

    allows_threads = moves_are_codes = False

    def __init__(self, game: Game) -> None:
        super().__init__(_STATE, 1)
        self._game = game
        self._entries: list[Any] = [None]  # by handle: a state, its moves and its hash
        self._known: dict[Any, float] = {}
        self._remembers = False
        self._children: dict[tuple[Any, int], Any] = {}  # while it remembers: by a state and a move's code
        self._turns: dict[Any, tuple[list[Any], int]] = {}  # and by a state
        self._has_phase, self._has_priors = offers(game, "phase"), offers(game, "priors")
        self._evaluator, self._in_batches = evaluator_name(game), takes_batches(game)

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in super().__getstate__().items() if name not in ("_held", "_views")}
        return state | {"_entries": [entry and (*entry[:2], None) for entry in self._entries]}  # hashes may change

    def hooks(self) -> tuple[Hooks, np.ndarray]:
        data = np.zeros(1, _DATA)
        self._held = [getattr(self, name) for name in _CALLBACKS]  # the kernels have only their addresses
        self._views = data["value"], data["scores"][0]
        for name, callback in zip(_CALLBACKS, self._held, strict=True):
            data[name] = id(callback)
        return Hooks(_play, _value, _list_moves, _score_moves), data

    def write(self, state: Any, row: np.ndarray) -> None:
        row[OWN_WORD] = 0
        _unpack(self._enter(state, row.item(_HANDLE)), row.view(_STATE)[0])

    def read(self, row: np.ndarray) -> Any:
        return self._entries[row.item(_HANDLE)][0]

    def move_of(self, row: np.ndarray, code: int) -> Any:
        return self._entries[row.item(_HANDLE)][1][code]

    def by_move(self, row: np.ndarray, codes: list[int], values: list[float]) -> dict[Any, float]:
        moves = self._entries[row.item(_HANDLE)][1]
        return {move_key(moves[code]): value for code, value in zip(codes, values, strict=True)}

    def frozen(self, rows: np.ndarray) -> "PythonRules":
        frozen = PythonRules(self._game)
        frozen._entries = {handle: self._entries[handle] for handle in rows[:, _HANDLE].tolist()}  # type: ignore[assignment]
        return frozen

    def find(self, state: Any, nodes: np.ndarray, rows: np.ndarray) -> int:
        handles = rows[1 : max(nodes["size"].item(0), 1), _HANDLE].tolist()
        same = [index for index, handle in enumerate(handles, start=1) if self._entries[handle][0] == state]
        return max(same, key=nodes["size"].item, default=-1)

    def hash(self, state: Any, row: np.ndarray, seed: Bits) -> int:
        return mix(seed, zlib.crc32(call(self._game, "format", state).encode(errors="replace")))

    @property
    def evaluates_in_batches(self) -> bool:
        return self._in_batches

    def prefetch(self, rows: Iterable[np.ndarray], moves: Iterable[int | None]) -> None:
        wanted: list[Any] = []
        for row, code in zip(rows, moves, strict=True):
            state, own_moves, _ = self._entries[row.item(_HANDLE)]
            after = (
                call(self._game, "play", state, move) for move in (own_moves if code is None else [own_moves[code]])
            )
            wanted += itertools.chain([state] * (code is None), after)
        known = (
            self._known if self._remembers else {state: self._known[state] for state in wanted if state in self._known}
        )
        if missing := [state for state in dict.fromkeys(wanted) if state not in known]:
            known.update(zip(missing, values_of(self._game, missing), strict=True))
        self._known = known

    def remember_values(self) -> None:
        self._remembers, self._known, self._children, self._turns = True, {}, {}, {}

    def _turn_of(self, state: Any) -> tuple[list[Any], int]:
        """A state's moves, and its facts, packed."""
        game, method, stage = self._game, "moves", UNKNOWN_STAGE
        try:
            moves = game.moves(state)
            moves = moves.copy() if type(moves) is list else checked_moves(game, state, moves)
            method = "mover"
            mover = game.mover(state) if moves else 0
            if self._has_phase:
                method = "phase"
                stage = round(FIRST_STAGE * (1 - min(max(float(game.phase(state)), 0.0), 1.0)))
        except Exception as error:
            raise raised(game, method, state, error) from error
        if mover not in (0, 1, CHANCE):
            raise fault(game, "mover", state, f"returned {shorten(repr(mover))}, not 0, 1 or CHANCE")
        if len(moves) > MAX_MOVES:
            raise fault(game, "moves", state, f"returned {len(moves):,} moves, past the limit of {MAX_MOVES:,}")
        side = CHANCE_TURN << _TURN_SHIFT if mover == CHANCE else int(mover) << _PLAYER_SHIFT
        return moves, len(moves) << _COUNT_SHIFT | side | stage << _STAGE_SHIFT

    def _enter(self, state: Any, handle: int) -> int:
        """Keep a state under a handle, or under a new one for 0. Returns its facts, with the handle."""
        key = hash_of(self._game, state)
        if not self._remembers:
            moves, facts = self._turn_of(state)
        else:
            moves, facts = self._turns[state] = self._turns.get(state) or self._turn_of(state)
        entry = state, moves, key
        if handle:
            self._entries[handle] = entry
        else:
            handle = len(self._entries)
            self._entries.append(entry)
        return handle | facts

    def _check_unchanged(self, method: str, state: Any, before: int | None) -> None:
        if before is not None and hash_of(self._game, state) != before:
            raise fault(self._game, method, state, "(or another method) changed a state in place")

    def _on_play(self, handles: int, code: int) -> int:
        state, moves, before = self._entries[handles & 0xFFFFFFFF]
        if self._remembers and (child := self._children.get((state, code))) is not None:
            return self._enter(child, handles >> 32)
        try:
            child = self._game.play(state, moves[code])
        except Exception as error:
            raise raised(self._game, "play", state, error) from error
        self._check_unchanged("play", state, before)
        if child is state and type(state).__hash__ is object.__hash__:
            raise fault(self._game, "play", state, "changed a state in place, and returned it; it must make a new one")
        if child is None:
            raise fault(self._game, "play", state, "returned None, not the next state")
        if self._remembers:
            self._children[state, code] = child
        return self._enter(child, handles >> 32)

    def _on_value(self, handle: int, _: int) -> int:
        game, (state, moves, before) = self._game, self._entries[handle]
        value = self._known.get(state) if self._known else None
        if value is None:
            if self._evaluator == "values":
                value = values_of(game, [state])[0]
            else:
                value = checked_value(game, "value", state, call(game, "value", state))
            if self._remembers:
                self._known[state] = value
        self._check_unchanged(self._evaluator, state, before)
        if not moves:
            check_result(game, self._evaluator, state, value)
        self._views[0][0] = value
        return 0

    def _on_scores(self, handle: int, turn: int) -> int:
        if turn != CHANCE_TURN and not self._has_priors:
            return 0
        state, moves, _ = self._entries[handle]
        weights = weights_of(self._game, "chances" if turn == CHANCE_TURN else "priors", state, moves)
        weights = np.maximum(weights, _LEAST_WEIGHT)
        self._views[1][: len(moves)] = weights if turn == CHANCE_TURN else np.log(weights)
        return 1


def hash_of(game: Game, state: Any) -> int:
    try:
        return hash(state)
    except TypeError as error:
        what = f"and start must give hashable states, such as tuples, bytes or frozen dataclasses ({error})"
        raise fault(game, "play", state, what) from None
