"""What a learner is scored on. The same sample gives every policy the same positions, costs and successor orders."""

import hashlib
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from agents.learned import Desk, Learned, full_network, think
from agents.scorer import Network, Scorer
from dtsearch.measure.labels import labelled
from dtsearch.runs import Runner
from dtsearch_core.errors import InputError
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import check_signals
from dtsearch_core.threads import share_rows
from dtsearch_env import Calibration
from dtsearch_env.arguments import DEFAULT_NODE_CAP
from dtsearch_env.expansion import best_move, new_tree
from dtsearch_env.meta.stepping import start_tree
from dtsearch_env.positions.bank import Positions
from dtsearch_env.positions.oracle import cached_label
from othello.bitboard import SQUARES, Bits
from othello.evaluator import Evaluator
from train.learning.settings import GAME, Settings

SAMPLE = np.dtype(
    [("mover", Bits), ("other", Bits), ("seed", Bits), ("cost", float), ("oracle", np.float32, (SQUARES,))], align=True
)
_VALIDATION_SHARE = 5  # one position in this many
_LEAST_POSITIONS = 10
_MICROSECONDS_AN_EPISODE = 1_000


def make_task(settings: Settings, threads: int) -> "Decisions | Games":
    return (Games if settings.env == GAME else Decisions)(settings, threads)


def sample_of(positions: Positions, indices: np.ndarray, seeds: Any, costs: Any) -> np.ndarray:
    sample = np.zeros(len(indices), SAMPLE)
    sample["mover"], sample["other"] = (positions.boards[side][indices] for side in ("mover", "other"))
    sample["seed"], sample["cost"], sample["oracle"] = seeds, costs, [positions.values(index) for index in indices]
    return sample


class Decisions:
    """Episodes of `OthelloMeta-v0`. The last fifth of the train split is kept for validation."""

    def __init__(self, settings: Settings, threads: int) -> None:
        self._settings, self.threads = settings, threads
        positions = _labelled(Positions.of(settings.positions, "train"))
        self.digest = hashlib.sha256(positions.labels.tobytes()).hexdigest()[:16]
        first_kept = len(positions) - len(positions) // _VALIDATION_SHARE
        self.positions = positions.take(np.arange(first_kept))
        kept = positions.take(np.arange(first_kept, len(positions)))
        # The same in every run, so that runs compare. No position comes twice, as intervals are over episodes.
        self.validation = self._draw(kept, np.random.default_rng(0), min(settings.validation, len(kept)))
        self._models = Calibration.shipped().model(settings.ordering, settings.q)

    @property
    def env_options(self) -> dict[str, Any]:
        return self._settings.env_options | {"positions": self.positions, "threads": self.threads}

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self._draw(self.positions, rng, count)

    def _draw(self, positions: Positions, rng: np.random.Generator, count: int) -> np.ndarray:
        indices = rng.permutation(len(positions))[np.arange(count) % len(positions)]
        low, high = np.log(self._settings.node_cost)
        costs = np.exp(rng.uniform(low, high, count))
        return sample_of(positions, indices, rng.integers(2**63, size=count), costs)

    def returns(self, scorer: Scorer, sample: np.ndarray) -> np.ndarray:
        returns, network = np.zeros(len(sample)), full_network(scorer)
        self.share(
            lambda desk, knowledge, part: _play(desk, knowledge, network, sample[part], returns[part]), len(sample)
        )
        return returns

    def share(self, work: Callable[[Desk, np.void, slice], None], count: int) -> None:
        """Call `work` on slices of `count` episodes, on the task's threads, each with a desk of its own."""
        free = [
            Desk.make(new_tree(DEFAULT_NODE_CAP + SQUARES), self._models, self._settings.layout, 0.0, DEFAULT_NODE_CAP)
            for _ in range(self.threads)
        ]

        def on_a_desk(low: int, high: int) -> None:
            desk = free.pop()
            work(desk, Evaluator.shipped().knowledge, slice(low, high))
            free.append(desk)

        share_rows(on_a_desk, count, count * _MICROSECONDS_AN_EPISODE, self.threads)


class Games:
    """Episodes of `OthelloMetaGame-v0`. A sample is their seeds."""

    digest = ""  # it has no data

    def __init__(self, settings: Settings, threads: int) -> None:
        self.env_options = settings.env_options | {"threads": threads}
        self.validation = np.arange(settings.validation)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.integers(2**32, 2**63, size=count)

    def returns(self, scorer: Scorer, sample: np.ndarray, reward: str = "result") -> np.ndarray:
        options: dict[str, Any] = self.env_options | {"observation": "analytic", "reward": reward}
        envs: Any = gym.make_vec(GAME, len(sample), **options)
        policy, observations = Learned(scorer, env=envs), envs.reset(seed=sample)[0]
        returns, playing, actions = np.zeros(len(sample)), np.ones(len(sample), bool), np.zeros(len(sample), int)
        while playing.any():
            actions[playing] = policy.predict(observations[playing])[0]
            observations, rewards, ended, _, _ = envs.step(actions, where=playing)
            returns, playing = returns + rewards, playing & ~ended
        return returns


def _labelled(positions: Positions) -> Positions:
    if len(positions) < _LEAST_POSITIONS:
        raise InputError(f"training needs at least {_LEAST_POSITIONS} positions, got {len(positions)}")
    if positions.prelabelled:
        return positions
    with Runner() as runner:
        return labelled(runner, [positions.board(index) for index in range(len(positions))], cached_label)


@inline_kernel
def begin(desk: Desk, knowledge: np.void, episode: np.record) -> None:
    check_signals()
    desk.episodes[0].seed, desk.episodes[0].cost = episode.seed, episode.cost
    start_tree(desk.nodes, desk.models, knowledge, episode.mover, episode.other)


@kernel
def _play(desk: Desk, knowledge: np.void, network: Network, sample: np.ndarray, returns: np.ndarray) -> None:
    for number in range(len(sample)):
        episode = sample[number]
        begin(desk, knowledge, episode)
        at_once = episode.oracle[best_move(desk.nodes)]
        steps = think(desk, knowledge, network, 0, 0)
        returns[number] = episode.oracle[best_move(desk.nodes)] - at_once - episode.cost * steps
