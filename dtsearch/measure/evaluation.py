"""Scoring policies on `OthelloMeta-v0`, each paired against MGSS2 on the same positions and seeds."""

import contextlib
import functools
import hashlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

import agents
from agents.meta_player import EpisodeRunner
from agents.specs import as_specs, file_digests
from dtsearch.measure.contestant import SEEDS, Contestant, Turn
from dtsearch.measure.intervals import mean_interval
from dtsearch.runs import Runner
from dtsearch_core.errors import check_integer
from dtsearch_core.seeds import seed_word
from dtsearch_env.core.arguments import DEFAULT_COST, check_cost
from dtsearch_env.games.othello.bank import Positions
from dtsearch_env.meta.env import STOP, OthelloMetaEnv
from dtsearch_env.meta.layout import DEFAULT_SLOTS
from dtsearch_env.search.influence import MAX_RANKED
from othello import Board
from othello.bitboard import SQUARES
from othello.search.selfplay import POSITION

REFERENCE = "mgss2"
DEFAULT_SPECS = (
    REFERENCE,
    "mgssx",
    "learned",
    *(f"alphabeta:depth={depth}" for depth in range(2, 6)),
    "random",
    "stop",
)
DEFAULT_EPISODES, DEFAULT_OWN_EPISODES, MAX_EPISODES = 4_000, 500, 1_000_000
FORMAT_VERSION = 1
MEASURES = ("return", "regret", "nodes", "seconds")
_EPISODE = np.dtype([("board", POSITION), ("labels", np.int16, (SQUARES,)), ("seed", np.int64)], align=True)


class Episodes:
    """Positions in a random order without replacement, and again with new seeds if more episodes are wanted."""

    def __init__(self, count: int | None = None, positions: Any = None, split: str = "test", seed: int = 0) -> None:
        bank = Positions.of(positions, split)
        if count is None:
            count = min(len(bank), DEFAULT_EPISODES if bank.prelabelled else DEFAULT_OWN_EPISODES)
        count = check_integer("episodes", count, 1, MAX_EPISODES)
        rng = np.random.default_rng(seed_word(seed))
        self.units = np.arange(count) % len(bank)
        self.positions, self.prelabelled = min(count, len(bank)), bank.prelabelled
        chosen = rng.permutation(len(bank))[self.units]
        self.rows: Any = np.zeros(count, _EPISODE)
        self.rows["board"], self.rows["labels"] = bank.boards[chosen], bank.labels[chosen]
        self.rows["seed"] = rng.integers(SEEDS, size=count)

    def digest(self) -> str:
        fields = self.rows["board"]["mover"], self.rows["board"]["other"], self.rows["labels"], self.rows["seed"]
        return hashlib.sha256(b"".join(field.tobytes() for field in fields)).hexdigest()[:16]

    def score(
        self,
        runner: Runner,
        specs: Sequence[str],
        cost: float,
        name: str,
        as_players: bool = False,
        slots: int = DEFAULT_SLOTS,
    ) -> dict[str, dict[str, np.ndarray]]:
        """For each spec, each of `MEASURES` by position. `as_players` takes an agent's `choose` if it has one."""
        specs = list(dict.fromkeys(as_specs(specs)))
        work = functools.partial(_score_episodes, specs, cost, slots, self.prelabelled, as_players)
        settings = {"specs": specs, "node_cost": cost, "slots": slots, "episodes": self.digest(), **file_digests(specs)}
        records = runner.map(work, self.rows, name, settings)
        scores = np.fromiter(records, (float, (len(specs), len(MEASURES))))
        repeats = np.bincount(self.units)
        return {
            spec: {key: np.bincount(self.units, row) / repeats for key, row in zip(MEASURES, rows, strict=True)}
            for spec, rows in zip(specs, scores.transpose(1, 2, 0), strict=True)
        }


def evaluate(
    specs: str | Sequence[str] = DEFAULT_SPECS,
    episodes: int | None = None,
    node_cost: float = DEFAULT_COST,
    positions: Any = None,
    split: str = "test",
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    out: Any = None,
    slots: int = DEFAULT_SLOTS,
) -> dict[str, Any]:
    """The report that `dtsearch evaluate --json` prints, for one spec or several. The workers do not change it."""
    specs, node_cost = as_specs(specs), check_cost("the node cost", node_cost)
    sample = Episodes(episodes, positions, split, seed)
    settings = {"episodes": len(sample.rows), "positions": sample.positions, "node_cost": node_cost, "seed": seed}
    settings["slots"] = check_slots(slots)
    with Runner(jobs, scheduler, out, {"command": "evaluate", "specs": specs, **settings}) as runner:
        scores = sample.score(runner, [REFERENCE, *specs], node_cost, "episodes", slots=slots)
    policies = []
    for spec in specs:
        rows = {key: scores[spec][key] for key in ("return", "regret", "nodes")}
        policies.append({"name": spec} | summarise(rows | {"vs_mgss2": rows["return"] - scores[REFERENCE]["return"]}))
    return {"version": FORMAT_VERSION, **settings, "policies": policies}


def check_slots(slots: Any) -> int:
    return check_integer("slots", slots, 1, MAX_RANKED)


def summarise(samples: dict[str, np.ndarray]) -> dict[str, Any]:
    """Each measure's mean, and its interval under the same name with `_ci`."""
    summary: dict[str, Any] = {}
    for key, row in samples.items():
        summary[key], summary[f"{key}_ci"] = float(row.mean()), mean_interval(row)
    return summary


def _score_episodes(
    specs: list[str], cost: float, slots: int, prelabelled: bool, as_players: bool, rows: np.ndarray
) -> Iterator[list[list[float]]]:
    bank = Positions(rows["board"], rows["labels"] if prelabelled else None)
    env = OthelloMetaEnv(cost, slots=slots, positions=bank)
    with contextlib.ExitStack() as stack:
        make = functools.partial(agents.make, env=env)
        deciders = [_decider(stack.enter_context(Contestant(spec, make)), env, bank, as_players) for spec in specs]
        for decide in deciders if as_players else ():
            decide(0, 0)  # so that loading compiled code is not timed
        for index, seed in enumerate(rows["seed"].tolist()):
            values = bank.values(index)
            env.reset(seed=seed, options={"index": index})
            at_once = env.step(STOP)[-1]
            record = []
            for decide in deciders:
                move, nodes, seconds = decide(index, seed)
                regret = float(values.max() - values[move])
                gain = at_once["stop_regret"] - regret - cost * max(nodes - at_once["nodes"], 0)
                record.append([gain, regret, nodes, seconds])
            yield record


def _decider(
    contestant: Contestant, env: OthelloMetaEnv, bank: Positions, as_player: bool
) -> Callable[[int, int], Turn]:
    """From a position's index and a seed to the choice, for a meta-policy or a player."""
    agent = contestant.agent
    is_policy = hasattr(agent, "predict") and not getattr(agent, "plays_only", False)
    runner = EpisodeRunner(agent, env) if is_policy and not (as_player and hasattr(agent, "choose")) else None

    def decide(index: int, seed: int) -> Turn:
        contestant.new_game()
        choose = functools.partial(_run_episode, runner, index) if runner else None
        return contestant.turn(bank.board(index), seed, choose)

    return decide


def _run_episode(runner: EpisodeRunner, index: int, board: Board, seed: int) -> tuple[int, int]:
    info = runner.run(seed, {"index": index})
    return info["move"], info["nodes"]
