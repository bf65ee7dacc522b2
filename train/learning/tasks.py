"""What a learner is scored on. The same sample gives every policy the same positions, costs and successor orders."""

import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from agents.learned import ByScorer, Learned
from agents.scorer import Scorer
from dtsearch_core.console import progress_bar
from dtsearch_core.errors import InputError
from dtsearch_core.jit import inline_kernel, kernel
from dtsearch_core.jit.machine import check_signals
from dtsearch_core.seeds import Bits
from dtsearch_core.threads import share_rows
from dtsearch_env import make_game
from dtsearch_env.core.arguments import DEFAULT_NODE_CAP
from dtsearch_env.games.compiled import rules_of
from dtsearch_env.growth.expansion import start_tree
from dtsearch_env.growth.kind import TreeKind
from dtsearch_env.growth.loop import Search, think
from dtsearch_env.growth.rules import MAX_MOVES, copy_row
from dtsearch_env.growth.stopping import FixedBar
from dtsearch_env.measuring.calibrating import calibration_for
from dtsearch_env.positions.sets import PositionSet, positions_for
from dtsearch_env.search.tree import NODE, ROOT
from train.learning.settings import GAME, Settings

SAMPLE = np.dtype([("position", np.int64), ("seed", Bits), ("cost", float)], align=True)  # the cost is in tree units
_VALIDATION_SHARE = 5  # one position in this many
_LEAST_POSITIONS = 10
_MICROSECONDS_AN_EPISODE = 1_000


class Workspace(NamedTuple):
    """What one thread's compiled episodes work on."""

    searches: np.ndarray  # one record, and the record of its priority
    scorings: np.ndarray
    nodes: np.ndarray
    rows: np.ndarray
    states: np.ndarray  # of the positions, and the oracle's values of their moves in tree units
    labels: np.ndarray


class Decisions:
    """Episodes of one decision. The last fifth of the train split or of `positions`, or `kept` of them, validate."""

    def __init__(
        self, settings: Settings, threads: int, positions: PositionSet | None = None, kept: int | None = None
    ) -> None:
        self._settings, self.game = settings, make_game(settings.game)
        self._calibration, rules = calibration_for(self.game), rules_of(self.game)
        self._kind = TreeKind(rules, self._calibration.model(settings.ordering, settings.q))
        self.unit, self.threads = self._calibration.unit, threads if rules.allows_threads else 1
        self._every = _labelled(positions or positions_for(self.game, settings.position_source, "train", "search"))
        self._states, self._labels = self._every.rows(rules), self._every.label_table() / np.float32(self.unit)
        self.digest = hashlib.sha256(getattr(self._every, "labels", self._labels).tobytes()).hexdigest()[:16]
        count = len(self._every)
        self._training, last = np.split(np.arange(count), [count - (kept or count // _VALIDATION_SHARE)])
        # The same in every run, so that runs compare. No position comes twice, as intervals are over episodes.
        self.validation = self._draw(last, np.random.default_rng(0), min(settings.validation, len(last)))

    @property
    def env_options(self) -> dict[str, Any]:
        own = {"game": self.game, "positions": self._every.take(self._training), "threads": self.threads}
        return self._settings.env_options | own

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self._draw(self._training, rng, count)

    def _draw(self, positions: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
        sample, (low, high) = np.zeros(count, SAMPLE), np.log(self._settings.node_cost)
        sample["position"] = rng.permutation(positions)[np.arange(count) % len(positions)]
        sample["cost"] = np.exp(rng.uniform(low, high, count)) / self.unit
        sample["seed"] = rng.integers(2**63, size=count)
        return sample

    def returns(self, scorer: Scorer, sample: np.ndarray) -> np.ndarray:
        """In the game's units."""
        returns = np.zeros(len(sample))
        self.share(scorer, lambda workspace, part: _play(workspace, sample[part], returns[part]), len(sample))
        return returns * self.unit

    def share(self, scorer: Scorer, work: Callable[[Workspace, slice], None], count: int) -> None:
        """Call `work` on slices of `count` episodes, on the task's threads, each with a workspace of its own."""
        searches = [Search(self._kind, ByScorer(scorer, self._kind, 0.0), FixedBar(0.0)) for _ in range(self.threads)]
        capacity, positions = 2 * DEFAULT_NODE_CAP + MAX_MOVES, (self._states, self._labels)
        trees = ((np.zeros(capacity, NODE), self._kind.rules.new_rows(capacity)) for _ in searches)
        free = [
            Workspace(search.record, search.priority.constants, *tree, *positions)
            for search, tree in zip(searches, trees, strict=True)
        ]

        def in_a_workspace(low: int, high: int) -> None:
            workspace = free.pop()
            work(workspace, slice(low, high))
            free.append(workspace)

        share_rows(in_a_workspace, count, count * _MICROSECONDS_AN_EPISODE, self.threads)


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


def _labelled(positions: PositionSet) -> PositionSet:
    if len(positions) < _LEAST_POSITIONS:
        raise InputError(f"training needs at least {_LEAST_POSITIONS} positions, got {len(positions)}")
    if not positions.prelabelled:
        with progress_bar("labels", len(positions)) as advance:
            for index in range(len(positions)):
                positions.move_values(index)
                advance(1)
        positions = positions.take(np.arange(len(positions)))
    return positions


@inline_kernel
def begin(workspace: Workspace, episode: np.record) -> None:
    check_signals()
    workspace.scorings[0].cost = episode.cost
    copy_row(workspace.states[episode.position], workspace.rows[ROOT])
    start_tree(workspace.searches[0].kind, workspace.nodes, workspace.rows)


@inline_kernel
def oracle_value(workspace: Workspace, episode: np.record) -> float:
    """Of the tree's best move. The root's children are in the order of the moves."""
    return workspace.labels[episode.position, workspace.nodes[ROOT].best_child - 1]


@kernel
def _play(workspace: Workspace, sample: np.ndarray, returns: np.ndarray) -> None:
    for number in range(len(sample)):
        episode = sample[number]
        begin(workspace, episode)
        at_once, most = oracle_value(workspace, episode), DEFAULT_NODE_CAP - workspace.nodes[ROOT].tried
        steps = think(workspace.searches[0], workspace.nodes, workspace.rows, episode.seed, most)[0]
        returns[number] = oracle_value(workspace, episode) - at_once - episode.cost * steps
