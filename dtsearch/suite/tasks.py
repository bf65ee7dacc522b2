"""The tasks. Scores compare only within one `SUITE_VERSION`, so any change here that moves a score must raise it."""

from dataclasses import dataclass
from typing import Any

from dtsearch.measure.problem import WHOLE_GAMES, Problem
from dtsearch.measure.sample import Sample, bank_for

SUITE_VERSION = 1
QUICK_SHARE = 10  # a quick run has one episode in this many
_SEED = 0


@dataclass(frozen=True)
class Task:
    """`options` are those of the environment `env`. With `is_raw`, a policy has only its observation to go by."""

    name: str
    question: str
    env: str
    options: dict[str, Any]
    episodes: int
    is_raw: bool = False

    def problem(self) -> Problem:
        return Problem(self.env, **self.options)

    def sample(self, problem: Problem, quick: bool) -> Sample:
        """The test episodes. Othello's tasks take their positions in one order."""
        count = self.episodes // (QUICK_SHARE if quick else 1)
        bank = None if problem.is_whole_games else bank_for(problem.game, None, "test", problem.oracle, count)
        return Sample(bank, count, _SEED)

    @property
    def training_options(self) -> dict[str, Any]:
        """A whole game starts from a new random opening, of which there are over a billion."""
        return self.options | ({} if self.env == WHOLE_GAMES else {"split": "train"})


_DEEP = {"oracle": "deep"}
TASKS = (
    Task(
        "othello-high-cost",
        "When nodes are dear, can it tell which few are worth their price?",
        "OthelloMeta-v0",
        {"node_cost": 0.01, "max_nodes": 256, **_DEEP},
        20_000,
    ),
    Task(
        "othello-low-cost",
        "When nodes are cheap, can it go on where one-step VOC has run out?",
        "OthelloMeta-v0",
        {"node_cost": 0.001, "max_nodes": 1024, **_DEEP},
        5_000,
    ),
    Task(
        "othello-raw",
        "Can it do without VOC and influence?",
        "OthelloMeta-v0",
        {"node_cost": 0.01, "max_nodes": 256, "observation": "raw", **_DEEP},
        10_000,
        is_raw=True,
    ),
    Task(
        "othello-whole-tree",
        "Can it make use of the whole tree, and pick the move itself?",
        "OthelloSearch-v0",
        {"node_cost": 0.01, "max_nodes": 256, **_DEEP},
        10_000,
    ),
    Task(
        "othello-whole-game",
        "Can it share one budget among the moves of a game?",
        WHOLE_GAMES,
        {"budget": 1_000, "node_cost": 0.003, "reward": "discs", "opponent": 2, "opening_plies": 12},
        1_000,
    ),
    Task(
        "wide",
        "Does it cope with 64 moves in every position?",
        "GameMeta-v0",
        {"game": "random-tree:width=64,depth=8", "node_cost": 0.0001, "max_nodes": 1024, "oracle": "exact"},
        4_000,
    ),
    Task(
        "chance",
        "Can it weigh the rolls of dice?",
        "GameMeta-v0",
        {"game": "noisy-tree:width=4,outcomes=6", "node_cost": 0.001, "max_nodes": 256, "oracle": "exact"},
        10_000,
    ),
    Task(
        "two-ply",
        "How near does it come to a known optimum?",
        "GameMeta-v0",
        {"game": "two-ply:moves=3,replies=4", "node_cost": 0.03, "max_nodes": 64, "oracle": "exact"},
        10_000,
    ),
)
