"""Sets of decisions in any game, with the oracle's value for every move."""

import os
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from dtsearch_core.console import progress_bar
from dtsearch_core.errors import InputError, check_choice, check_integer
from dtsearch_core.storage import StoredArrays, save_arrays
from dtsearch_env.games.compiled import BANK_FILE, CompiledGame, data_file, is_compiled
from dtsearch_env.games.interface import CHANCE, Game, offers
from dtsearch_env.games.records import record_format_of
from dtsearch_env.games.selfplay import turn_of
from dtsearch_env.growth.rules import Rules
from dtsearch_env.measuring.cache import cache_file, load_cached, save_cached
from dtsearch_env.measuring.fingerprint import fingerprint
from dtsearch_env.positions.oracle import Oracle, check_decision
from dtsearch_env.positions.sampling import DecisionSample
from dtsearch_env.positions.stored import load_split

SPLITS = ("train", "test")
MAX_POSITIONS = 200_000
TEST_EVERY = 3
# How many test positions a game has unless more are asked for. It has twice as many for training.
_TEST_POSITIONS, _TEST_POSITIONS_WITH_TRUTH = 300, 4_000
_KIND, _FORMAT_VERSION = "labels", 1
_SAVE_SECONDS = 10


@runtime_checkable
class PositionSet(Protocol):
    """What an environment draws its episodes from. One that is not `prelabelled` labels a position on first use."""

    prelabelled: bool

    def __len__(self) -> int: ...

    def state(self, index: int) -> Any: ...

    def move_values(self, index: int) -> np.ndarray:
        """The oracle's, for the mover, in the order of the moves."""

    def label_table(self) -> np.ndarray:
        """If `prelabelled`: float32 `move_values`, a row for each position, padded with minus infinity."""

    def rows(self, rules: Rules) -> np.ndarray: ...

    def take(self, indices: np.ndarray) -> "PositionSet": ...


class Decisions:
    """A `PositionSet` of any game's states. `labels` has an array for each, or None for one that is yet to be made."""

    def __init__(
        self, states: Sequence[Any], oracle: Oracle, labels: Sequence[np.ndarray | None] | None = None
    ) -> None:
        self._states, self._oracle = list(states), oracle
        self._labels: list[np.ndarray | None] = [None] * len(self._states) if labels is None else list(labels)
        self.prelabelled = all(row is not None for row in self._labels)

    def __len__(self) -> int:
        return len(self._states)

    def state(self, index: int) -> Any:
        return self._states[index]

    def move_values(self, index: int) -> np.ndarray:
        if (row := self._labels[index]) is None:
            self._labels[index] = row = self._oracle.move_values(self._states[index]).astype(np.float32)
        return row

    def label_table(self) -> np.ndarray:
        rows = [self.move_values(index) for index in range(len(self))]
        table = np.full((len(rows), max(map(len, rows), default=0)), -np.inf, np.float32)
        for target, row in zip(table, rows, strict=True):
            target[: len(row)] = row
        return table

    def rows(self, rules: Rules) -> np.ndarray:
        return rules.rows_of(self._states)

    def take(self, indices: np.ndarray) -> "Decisions":
        return Decisions([self._states[at] for at in indices], self._oracle, [self._labels[at] for at in indices])


def positions_for(game: Game, source: Any, split: str, oracle: str, labelled: bool = True) -> PositionSet:
    """What a `positions=` argument names: None or a number for the game's own split, a list of states, or a file.

    The game's own are measured and labelled now, unless they are in the cache or `labelled` is false.
    """
    judge = Oracle(game, oracle)
    check_choice("split", split, SPLITS)
    if isinstance(source, PositionSet):
        return source
    if isinstance(game, CompiledGame) and (known := game.known_positions(source, split, oracle)) is not None:
        return known
    if source is None or isinstance(source, int | np.integer):
        return _own_split(game, source, split, judge, labelled)
    if isinstance(source, str | os.PathLike):
        return Decisions(_checked(game, _in_file(game, Path(source).expanduser())), judge)
    if not isinstance(source, Iterable):
        raise InputError(f"positions must be a number, a file or a list of states, got {type(source).__name__}")
    return Decisions(_checked(game, ((f"positions[{at}]", state) for at, state in enumerate(source))), judge)


def has_bank(game: Game, split: str, oracle: str) -> bool:
    """Whether the game comes with labelled positions."""
    if oracle == "search" and data_file(game, BANK_FILE):
        return True
    return isinstance(game, CompiledGame) and game.known_positions(None, split, oracle) is not None


def default_size(game: Game, split: str) -> int:
    size = _TEST_POSITIONS_WITH_TRUTH if offers(game, "true_values") and is_compiled(game) else _TEST_POSITIONS
    return size if split == "test" else size * (TEST_EVERY - 1)


def _in_file(game: Game, path: Path) -> Iterator[tuple[str, Any]]:
    """Each position, and every decision of each game, with its place."""
    for number, record in enumerate(record_format_of(game).read(path), start=1):
        place, states = record.place or f"{path}, record {number}", record.states(game)
        for state in states[-1:] if record.players is None else states:
            mover, moves = turn_of(game, state)
            if record.players is None or (len(moves) > 1 and mover != CHANCE):
                yield place, state


def _checked(game: Game, places: Iterable[tuple[str, Any]]) -> list[Any]:
    states = []
    for place, position in places:
        try:
            states.append(check_decision(game, position))
        except InputError as error:
            raise type(error)(f"{place}: {error}") from error.__cause__
        if len(states) > MAX_POSITIONS:
            raise InputError(f"{place}: a set may have at most {MAX_POSITIONS:,} positions")
    if not states:
        raise InputError("positions is empty")
    return states


def _own_split(game: Game, size: Any, split: str, oracle: Oracle, labelled: bool) -> Decisions:
    """From the game's bank, which has the labels of the oracle "search", or else from its sample."""
    bank = data_file(game, BANK_FILE)
    if bank and oracle.name == "search":
        texts, known = load_split(bank, split)
        size = len(texts) if size is None else check_integer("positions", size, 1, len(texts))
        return Decisions([game.parse(text) for text in texts[:size]], oracle, known[:size])
    size = default_size(game, split) if size is None else check_integer("positions", size, 1, MAX_POSITIONS)
    key = fingerprint(game)
    states = list(map(game.parse, load_split(bank, split)[0][:size])) if bank else _sampled(game, key, size, split)
    if not labelled:
        return Decisions(states, oracle)
    file = cache_file(key, f"{split}-{oracle.name}{'-bank' if bank else ''}", __file__)
    labels = load_cached(file, _load_labels) or []
    if len(labels) < len(states):
        _label(game, states, oracle, labels, file)
    return Decisions(states, oracle, labels[: len(states)])


def _sampled(game: Game, key: str, size: int, split: str) -> list[Any]:
    """Every third decision of the game's sample is for testing. A game with fewer than three shares them."""
    is_test = split == "test"
    sample = DecisionSample(game, key).first(size * TEST_EVERY if is_test else size * TEST_EVERY // 2 + 2)
    own = [state for number, state in enumerate(sample) if (number % TEST_EVERY == 0) == is_test]
    return (own if len(sample) >= TEST_EVERY else sample)[:size]


def _label(game: Game, states: list[Any], oracle: Oracle, labels: list[np.ndarray], file: Path | None) -> None:
    """Extend `labels`, saving as it goes, so that a stopped run loses little."""
    saved = time.monotonic()
    with progress_bar(f"labelling positions of {game.name}", len(states) - len(labels), announce=True) as advance:
        for state in states[len(labels) :]:
            labels.append(oracle.move_values(state).astype(np.float32))
            advance(1)
            if len(labels) == len(states) or time.monotonic() - saved > _SAVE_SECONDS:
                save_cached(file, lambda path: _save_labels(path, labels))
                saved = time.monotonic()


def _save_labels(file: Path, labels: list[np.ndarray]) -> None:
    arrays = {"values": np.concatenate(labels), "ends": np.cumsum([len(row) for row in labels], dtype=np.int64)}
    save_arrays(file, _KIND, _FORMAT_VERSION, arrays)


def _load_labels(file: Path) -> list[np.ndarray]:
    stored = StoredArrays(file, _KIND, _FORMAT_VERSION)
    return np.split(stored.array("values", np.float32, (None,)), stored.array("ends", np.int64, (None,))[:-1])
