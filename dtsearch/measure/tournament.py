"""Matches between two players. Each opening is played from both sides, and intervals are over these pairs."""

import copy
import functools
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch.measure.entrants import Entrant, identities
from dtsearch.measure.openings import OPENING_PLIES, Opening, distinct_openings, value_of_a_draw
from dtsearch.measure.pairs import Contest
from dtsearch.measure.problem import Problem, game_settings
from dtsearch.measure.tally import summarise_pairs, tally
from dtsearch.runs import Runner
from dtsearch_core.errors import InputError, check_integer
from dtsearch_core.seeds import MAX_SEED
from dtsearch_core.storage import StrPath
from dtsearch_env import Game, make_game
from dtsearch_env.games.compiled import is_compiled
from dtsearch_env.games.interface import MAX_PLIES, as_state, call
from dtsearch_env.games.records import Record, record_format_of
from dtsearch_env.games.selfplay import turn_of

__all__ = ["FORMAT_VERSION", "OPENING_PLIES", "Match"]
FORMAT_VERSION = 1
MAX_GAMES = 10_000_000


@dataclass(frozen=True)
class Match:
    """A match as a part of a run, for a `Runner` that plays several. `dtsearch.match` plays one.

    Args:
        first, second: each a spec, a player, or a meta-policy in any form that `dtsearch.evaluate` takes.
        games: an even number.
        openings: states or their texts, which are taken in a random order. With none, openings are random.
        game: a `Game` or its spec. By default it is Othello.
        opening_plies: of the random openings. By default 8 in Othello, and in another game what suits its length.
        problem: an environment, whose game and options both players then get.
    """

    first: Any
    second: Any
    games: int
    seed: int = 0
    openings: Sequence[Any] = ()
    game: Any = None
    opening_plies: int | None = None
    problem: Problem | None = None

    def __post_init__(self) -> None:
        for name in ("first", "second"):
            if isinstance(player := getattr(self, name), os.PathLike):
                object.__setattr__(self, name, os.fspath(player))
            Entrant.of(player)
        if isinstance(self.openings, str | bytes | os.PathLike) or not isinstance(self.openings, Iterable):
            what = "boards" if self.rules.name == "othello" else "states"
            raise InputError(f"openings must be a list of {what}, got one {type(self.openings).__name__}")
        object.__setattr__(self, "openings", [as_state(self.rules, one) for one in self.openings] or ())
        check_integer("seed", self.seed, 0, MAX_SEED)
        if self.opening_plies is not None:
            check_integer("opening_plies", self.opening_plies, 0, MAX_PLIES)
            if self.openings:
                raise InputError("give openings or opening_plies, not both")
        if check_integer("games", self.games, 2, MAX_GAMES) % 2:
            raise InputError(f"games must be even, as each opening is played with both colours; got {self.games}")
        if self.openings and self.games > 2 * len(self.openings):
            # A repeated opening would be counted as new evidence.
            raise InputError(f"{len(self.openings):,} openings make at most {2 * len(self.openings):,} games")
        if not all(turn_of(self.rules, state)[1] for state in self.openings):
            raise InputError("an opening is a finished position")

    @functools.cached_property
    def rules(self) -> Game:
        """The game, made."""
        return self.problem.game if self.problem else make_game(self.game or "othello")

    @functools.cached_property
    def settings(self) -> dict[str, Any]:
        """For a run's folder. Those that 0.1.0 did not have are left out while they have their defaults."""
        is_othello = self.rules.name == "othello"
        texts = list(self.openings) if is_othello else [call(self.rules, "format", one) for one in self.openings]
        openings = hashlib.sha256(repr(texts).encode(errors="replace")).hexdigest()[:16] if self.openings else None
        players = [entrant.label for entrant in self._contest.entrants]
        settings = {"players": players, "games": self.games, "seed": self.seed, "openings": openings}
        settings |= {} if self.opening_plies is None else {"opening_plies": self.opening_plies}
        return settings | (self.problem.settings() if self.problem else game_settings(self.rules))

    def play(self, runner: Runner, save: StrPath | None = None) -> dict[str, Any]:
        """The report that `dtsearch match --json` prints. `save` gets the games, even if the match is cut short."""
        return self.report(self.pairs(runner, save)[None])

    def pairs(self, runner: Runner, save: StrPath | None = None) -> np.ndarray:
        """Play the match, and give a `tally.PAIR` for each pair of games."""
        name = f"match-{hashlib.sha256(repr(self.settings).encode()).hexdigest()[:12]}"
        settings = self.settings | (identities(self._contest.entrants) if runner.is_saving else {})
        records = runner.map(self._contest.play, self._items, name, settings)
        if save is None:
            return tally(records)
        kept: list[np.ndarray] = []
        self._save(records, lambda record: kept.append(tally([record])), Path(save).expanduser())
        return np.concatenate(kept)

    def report(self, pairs: np.ndarray) -> dict[str, Any]:
        """The summary of `pairs`, shape (runs, pairs): those of this match, or of several on the same openings."""
        about = {key: self.settings[key] for key in ("players", "games", "seed", "openings")}
        about |= {"game": self.rules.name, "value_name": self.rules.value_name}
        if self.problem:
            described = self.problem.describe(scoring=False)
            about |= {key: described[key] for key in ("env", "node_cost", "slots", "options")}
        return {"version": FORMAT_VERSION, **about, **summarise_pairs(pairs, len(self._openings) or self.games // 2)}

    def opening(self, pair: int) -> Opening:
        return self._contest.opening_of(self.rules, self._items[pair])[1]

    @functools.cached_property
    def _contest(self) -> Contest:
        first, second = Entrant.of(self.first), Entrant.of(self.second)
        if first.source is second.source and hasattr(first.source, "new_game") and not isinstance(first.source, type):
            try:
                second = second._replace(source=copy.deepcopy(second.source))  # else both sides would share one memory
            except Exception as error:
                raise InputError(f"{first.label} cannot be copied to play itself; make two: {error}") from error
        game = None if self.problem else self.game
        return Contest((first, second), game, self.problem, self.seed, value_of_a_draw(self.rules))

    @functools.cached_property
    def _openings(self) -> list[Opening]:
        """Each is different. There are none for Othello's usual ones, which are drawn as they are played."""
        if self.openings:
            order = np.random.default_rng(self.seed).permutation(len(self.openings))[: self.games // 2]
            return [Opening(self.openings[index], (), self.openings[index]) for index in order]
        if self.rules.name == "othello" and self.opening_plies in (None, OPENING_PLIES):
            return []
        return distinct_openings(self.rules, self.games // 2, self.seed, self.opening_plies)

    @functools.cached_property
    def _items(self) -> Sequence[Any]:
        pairs, openings = range(self.games // 2), self._openings
        return [(pair, openings[pair % len(openings)]) for pair in pairs] if openings else pairs

    def _save(self, records: Iterable[dict[str, Any]], keep: Callable[[Any], None], path: Path) -> None:
        files, stopped_by = record_format_of(self.rules), []
        if path.suffix.lower() not in (suffixes := files.suffixes(self.opening(0).start)):
            raise InputError(f"{path}: these games of {self.rules.name} can be saved as {' or '.join(suffixes)}")
        first, second = (entrant.label for entrant in self._contest.entrants)

        def games() -> Iterator[Record]:
            try:
                for pair, record in enumerate(records):
                    keep(record)
                    start, _, _, seed = self.opening(pair)
                    for codes, players in zip(record["moves"], ((first, second), (second, first)), strict=True):
                        yield Record(start, self._moves_of(start, codes), players, seed=seed)
            except (Exception, KeyboardInterrupt) as error:
                stopped_by.append(error)

        files.write_all(path, games())
        if stopped_by:
            raise stopped_by[0]

    def _moves_of(self, state: Any, codes: list[int]) -> list[Any]:
        if is_compiled(self.rules):
            return codes
        moves = []
        for place in codes:
            moves.append(turn_of(self.rules, state)[1][place])
            state = call(self.rules, "play", state, moves[-1])
        return moves
