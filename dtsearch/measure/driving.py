"""Driving a meta-policy through many episodes: in batches where that changes nothing, and else one at a time."""

import itertools
import random
import sys
import time
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import flatdim

from agents.episodes import EpisodeRunner, stack
from agents.sb3.as_trained import Normalized
from dtsearch.measure.contestant import Contestant
from dtsearch.measure.digests import digest_of
from dtsearch.measure.entrants import is_ours
from dtsearch_env.core.batch import MAX_BYTES
from dtsearch_env.core.rows import ENDED

_MOST_ROWS, _MOST_FEATURES = 256, 2**19  # of a batch; more would leave the processor's cache
_TRIAL_EPISODES = 8
_WATCHED_CALLS = frozenset((1, 2, 3, 5, 8, 13, 34, 89))
_FIRST_CHECKS = 16
_LIBRARIES = ("stable_baselines3.", "sb3_contrib.")


class Played(NamedTuple):
    """Of each episode: the record of its last `info`, the sum of its rewards, and the time that it took."""

    outcomes: np.ndarray
    returns: np.ndarray
    seconds: np.ndarray

    @classmethod
    def empty(cls, count: int, env: Any) -> "Played":
        return cls(np.zeros(count, env.batch.outcome_type), np.zeros(count), np.zeros(count))


class Driver:
    """Plays a meta-policy's episodes in an environment.

    Ours, Stable-Baselines3's, and a policy whose `batched` is true get batches. One whose `batched` is false, or that
    has `new_game`, gets single observations.

    Any other is tried. Its first episodes run one at a time. If it kept no state in them it then gets batches, for as
    long as its answers to them are those that it gives to the same observations alone.
    """

    def __init__(self, contestant: Contestant, env: Any) -> None:
        self._contestant, self._env = contestant, env
        with contestant.blamed(lambda: "before its first step:"):
            self._runner = EpisodeRunner(contestant.agent, env)
        policy = contestant.agent.model if isinstance(contestant.agent, Normalized) else contestant.agent
        declared = getattr(policy, "batched", None)
        is_stock = str(getattr(policy.predict, "__module__", "")).startswith(_LIBRARIES)
        is_trusted = declared is True or (declared is None and (is_stock or is_ours(policy)))
        # A Python opponent would have to play all the batch's games at once.
        has_opponent = not isinstance(env.scoring.get("opponent", 0), str | int)
        self._batches = not has_opponent and (is_trusted or (declared is None and not hasattr(policy, "new_game")))
        self._trials_left = _TRIAL_EPISODES if self._batches and not is_trusted else 0
        self._is_checked, self._calls = not is_trusted, itertools.count(1)
        self._snapshot: Any = None

    def play(self, starts: list[int | None], seeds: list[int]) -> Played:
        """An episode for each seed, from that index of the environment's positions, or for None from its own start."""
        played, done = Played.empty(len(seeds), self._env), 0
        while done < len(seeds):
            if self._batches and not self._trials_left:
                rest = Played(*(column[done:] for column in played))
                if self._play_in_batches(starts[done:], seeds[done:], rest):
                    break
                self._batches = False
            self._play_one(starts[done], seeds[done], played, done)
            done += 1
        return played

    def _play_one(self, start: int | None, seed: int, played: Played, episode: int) -> None:
        batch = self._env.batch

        def place() -> str:
            if start is None:
                return f"in the game of seed {seed}:"
            return f"in {self._env.game.format(batch.referee.positions.state(start))}"

        self._contestant.new_game()
        began, watch = time.perf_counter(), self._watch if self._trials_left else None
        with self._contestant.blamed(place):
            info = self._runner.run(seed, {} if start is None else {"index": start}, watch)
        played.outcomes[episode], played.returns[episode] = batch.rows.outcomes[0], info["return"]
        played.seconds[episode] = time.perf_counter() - began
        self._trials_left = max(self._trials_left - 1, 0) * self._batches

    def _watch(self, state: Any) -> None:
        """A policy may set itself up in its first call, but after that it must stay as it is, within episodes too."""
        if self._batches and (call := next(self._calls)) in _WATCHED_CALLS:
            self._snapshot = self._snapshot if call > 1 else _snapshot_of(self._runner.policy)
            self._batches = self._snapshot[0].is_whole and (call == 1 or self._is_unchanged())
        self._batches &= state is None

    def _is_unchanged(self) -> bool:
        return bool(_snapshot_of(self._runner.policy) == self._snapshot)

    def _play_in_batches(self, starts: list[int | None], seeds: list[int], played: Played) -> bool:
        """Returns whether the results stand. An error is left for a single episode to raise, with its position."""
        try:
            _fill(self._env, self._answer, starts, seeds, played)
        except (Exception, SystemExit):
            return False
        return not self._is_checked or self._is_unchanged()

    def _answer(self, rows: np.ndarray, state: Any, is_first: np.ndarray, step: int) -> tuple[np.ndarray, Any]:
        batch, runner = self._env.batch, self._runner
        actions, state = runner.ask(_observations_of(batch, rows), state, is_first[rows], batch.rows.masks[rows])
        actions = np.asarray(actions)
        if actions.dtype.kind not in "iu" or actions.shape not in ((len(rows),), (len(rows), 1)):
            raise ValueError("it did not give an action for each observation")
        if self._is_checked:
            for place in range(min(len(rows), _FIRST_CHECKS)) if step < 2 else [step % len(rows)]:
                row = rows.item(place)
                alone = runner.ask(batch.observation(row), None, is_first[[row]], batch.rows.masks[row])[0]
                if state is not None or np.asarray(alone).item() != actions[place].item():
                    raise ValueError("it answers otherwise in a batch")
        return actions.reshape(-1), state


def _fill(env: Any, answer: Any, starts: list[int | None], seeds: list[int], played: Played) -> None:
    """Fill `played`. Each row of the environment's batch takes the next episode when its own has ended.

    `answer(rows, state, is_first, step)` gives those rows' actions, and the state for its next call. With a state it is
    asked about every row, so that each keeps its place.
    """
    batch, began = env.batch, time.perf_counter()
    room = min(_MOST_FEATURES // flatdim(batch.observation_space), MAX_BYTES // batch.bytes_a_row())
    if (size := max(min(len(seeds), _MOST_ROWS, room), 1)) != batch.size:
        batch.resize(size)
    episodes, actions, steps = np.zeros(size, int), np.zeros(size, np.int64), np.zeros(len(seeds))
    totals, running, every_row = np.zeros(size), np.zeros(size, bool), np.arange(size)
    row_starts: list[Any] = [None] * size
    row_seeds: list[Any] = [None] * size
    begun, state = 0, None
    for step in itertools.count():
        is_first = np.zeros(size, bool)
        if begun < len(seeds) and len(free := np.flatnonzero(~running)[: len(seeds) - begun]):
            for episode, row in enumerate(free.tolist(), begun):
                episodes[row], row_starts[row], row_seeds[row] = episode, starts[episode], seeds[episode]
            is_first[free], running[free], totals[free], begun = True, True, 0.0, begun + len(free)
            batch.reset(is_first, row_seeds, row_starts)
        if not len(rows := np.flatnonzero(running)):
            break
        asked = rows if state is None else every_row
        actions[asked], state = answer(asked, state, is_first, step)
        totals += batch.step(actions, running, restart=False)[0]
        steps[episodes[rows]] += 1
        if len(ended := rows[batch.rows.statuses[rows] == ENDED]):
            played.outcomes[episodes[ended]] = batch.rows.outcomes[ended]
            played.returns[episodes[ended]], running[ended] = totals[ended], False
    played.seconds[:] = (time.perf_counter() - began) * steps / steps.sum()


def _observations_of(batch: Any, rows: np.ndarray) -> Any:
    if len(rows) == batch.size:
        return batch.observations()
    if getattr(batch.options, "function", None) or 8 * len(rows) < batch.size:
        return stack(batch.observation_space, [batch.observation(row) for row in rows.tolist()])
    observations = batch.observations()
    is_dict = isinstance(observations, dict)
    return {key: part[rows] for key, part in observations.items()} if is_dict else observations[rows]


def _snapshot_of(policy: Any) -> tuple[Any, ...]:
    """The policy, and the global generators that it may draw from."""
    torch = sys.modules.get("torch")
    generators = random.getstate(), np.random.get_state(), torch and torch.get_rng_state()  # noqa: NPY002
    return digest_of(policy, reads_games=False), digest_of(generators)
