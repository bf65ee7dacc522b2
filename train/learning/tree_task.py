"""What a tree network is trained and scored on: episodes of `GameSearch-v0`, played without observations."""

import math
from typing import Any, NamedTuple

import numpy as np

from agents.tree_network.network import TreeNetwork
from agents.tree_network.passes import CELL
from agents.tree_network.search import kind_for
from dtsearch_core.seeds import Bits
from dtsearch_core.threads import share_rows
from dtsearch_env.games.othello.bank import Positions
from dtsearch_env.measuring.calibrating import search_model_for
from dtsearch_env.search.tree import NODE
from train.learning.practice import DEFAULT_POSITIONS, joined, practice_positions
from train.learning.settings import Settings
from train.learning.tasks import Decisions
from train.learning.tree_episodes import GROWTH, MOST_STEPS, STEP, Manner, Tree, Workspace, play_episode
from train.learning.tree_gradients import SEEN

_MICROSECONDS_AN_EPISODE = 2_000


class Records(NamedTuple):
    """Of many episodes, one after another. `ends` says where each one's steps end."""

    steps: np.ndarray
    ends: np.ndarray
    seen: np.ndarray


class TreeDecisions(Decisions):
    """In Othello it trains on fresh positions, unless it is given a file, and validates by the deep oracle."""

    def __init__(self, settings: Settings, threads: int) -> None:
        source = settings.position_source
        if settings.game == "othello" and not isinstance(source, str):
            fresh = practice_positions(DEFAULT_POSITIONS if source is None else source, threads)
            banked = Positions.of(None, "train", oracle="deep")
            super().__init__(settings, threads, joined(fresh, banked), kept=len(banked))
        else:
            super().__init__(settings, threads)
        self.search_model = search_model_for(self.game, self._calibration, settings.ordering, settings.q, None, None)
        self._tree_kind = kind_for(
            settings.observation == "belief", self.search_model, self._kind.rules, self._kind.q_model
        )
        self._free: list[Workspace] = []

    def series(self, rng: np.random.Generator, round_number: int, count: int) -> np.ndarray:
        """A round's sample. No position comes again until all have been used, as labels are the scarce thing."""
        sample, order = self.sample(rng, count), np.random.default_rng(self._settings.seed).permutation(self._training)
        sample["position"] = order[(round_number * count + np.arange(count)) % len(order)]
        return sample

    def returns(self, model: Any, sample: np.ndarray) -> np.ndarray:
        if not isinstance(model, TreeNetwork):
            return super().returns(model, sample)
        steps, ends, _ = self.record(model, sample, Manner())
        return (steps["value"][ends - 1] - sample["cost"] * (np.diff(ends, prepend=0) - 1)) * self.unit

    def record(self, network: TreeNetwork, sample: np.ndarray, manner: Manner) -> Records:
        networks, episodes = network.record(), sample.tolist()
        records: list[Any] = [None] * len(sample)
        self._free += [self._new_workspace(networks) for _ in range(self.threads - len(self._free))]

        def play(low: int, high: int) -> None:
            workspace = self._free.pop()._replace(networks=networks)
            for number, (position, seed, cost) in enumerate(episodes[low:high], low):
                steps, seen = play_episode(workspace, position, Bits(seed), cost, manner)
                records[number] = workspace.steps[:steps].tobytes(), workspace.seen[:seen].tobytes()
            self._free.append(workspace)

        share_rows(play, len(sample), len(sample) * _MICROSECONDS_AN_EPISODE, self.threads)
        steps, seen = zip(*records, strict=True)  # as bytes, which join far quicker than records do
        ends = np.cumsum([len(part) // STEP.itemsize for part in steps])
        return Records(np.frombuffer(bytearray().join(steps), STEP), ends, np.frombuffer(bytearray().join(seen), SEEN))

    def _new_workspace(self, networks: np.ndarray) -> Workspace:
        rules, moves = self._kind.rules, self._labels.shape[1]
        size, most_trees = 1 + moves + rules.nodes_a_step * (MOST_STEPS + 1), int(math.log(MOST_STEPS, GROWTH)) + 2
        tree, saved = (Tree(np.zeros(size, NODE), rules.new_rows(size), np.zeros(size, CELL)) for _ in range(2))
        room = np.zeros(1 + moves, np.float32), np.zeros(MOST_STEPS + 1, STEP), np.zeros(most_trees * size, SEEN)
        return Workspace(self._tree_kind.record, networks, tree, saved, self._states, self._labels, *room)
