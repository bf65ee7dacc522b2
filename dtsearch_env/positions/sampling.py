"""Drawing decisions from a game's self-play: one from each game, and none twice."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.console import progress_bar
from dtsearch_core.errors import InputError
from dtsearch_core.storage import StoredArrays, save_arrays
from dtsearch_env.games.interface import CHANCE, Game, call
from dtsearch_env.games.selfplay import play_out, start_of, turn_of
from dtsearch_env.measuring.cache import cache_file, load_cached, save_cached

_KIND, _FORMAT_VERSION = "sampled positions", 1
_PILOT_GAMES = 12
_PATIENCE = 300  # a small game has run out of decisions after this many games with no new one


class DecisionSample:
    """The first decisions of an endless, seeded stream. Each is kept as its game's number and its moves."""

    def __init__(self, game: Game, fingerprint: str) -> None:
        self._game, self._file = game, cache_file(fingerprint, "positions", __file__)
        self._states: dict[Any, None] = {}
        self._paths: list[list[int]] = []
        self._games_played = self._misses = self._length = 0
        load_cached(self._file, self._load)

    def first(self, count: int) -> list[Any]:
        """That many, or all that a small game has."""
        for path in self._paths[len(self._states) : count]:
            self._states[self._replay(path)] = None
        if len(self._states) < count and self._misses < _PATIENCE:
            self._extend(count)
            save_cached(self._file, self._save)
        if not self._states:
            raise InputError(f"no player had a choice of moves in {self._games_played} games of {self._game.name}")
        return list(self._states)[:count]

    def _extend(self, count: int) -> None:
        with progress_bar(f"sampling positions of {self._game.name}", count - len(self._states)) as advance:
            if not self._length:
                pilots = (play_out(self._game, np.random.default_rng([1, seed])) for seed in range(_PILOT_GAMES))
                self._length = 1 if self._game.decides_at_start else max(sum(1 for _ in plies) for plies in pilots)
            while len(self._states) < count and self._misses < _PATIENCE:
                found = self._draw(self._games_played)
                self._games_played, self._misses = self._games_played + 1, self._misses + 1
                if found and found[0] not in self._states:
                    self._states[found[0]], self._misses = None, 0
                    self._paths.append(found[1])
                    advance(1)

    def _draw(self, number: int) -> tuple[Any, list[int]] | None:
        """A game's first decision from a random ply on."""
        first, path = np.random.default_rng([2, number]).integers(self._length), [number]
        exploration = 1.0 if self._game.decides_at_start else 0.15
        for ply_number, ply in enumerate(play_out(self._game, np.random.default_rng([0, number]), exploration)):
            if ply_number >= first and len(ply.moves) > 1 and ply.mover != CHANCE:
                return ply.state, path
            path.append(ply.place)
        return None

    def _replay(self, path: list[int]) -> Any:
        state = start_of(self._game, np.random.default_rng([0, path[0]]))
        for place in path[1:]:
            state = call(self._game, "play", state, turn_of(self._game, state)[1][place])
        return state

    def _save(self, file: Path) -> None:
        steps, ends = list(itertools.chain(*self._paths)), np.cumsum([0, *map(len, self._paths)], dtype=np.int64)
        about = {"games": self._games_played, "misses": self._misses, "length": self._length}
        save_arrays(file, _KIND, _FORMAT_VERSION, {"steps": np.array(steps, np.int64), "ends": ends}, about)

    def _load(self, file: Path) -> None:
        stored = StoredArrays(file, _KIND, _FORMAT_VERSION)
        steps, ends = (stored.array(name, np.int64, (None,)).tolist() for name in ("steps", "ends"))
        self._paths = [steps[start:end] for start, end in itertools.pairwise(ends)]
        self._games_played, self._misses, self._length = (stored.about[name] for name in ("games", "misses", "length"))
