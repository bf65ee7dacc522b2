"""Scoring policies on `OthelloMeta-v0`, each paired against MGSS2 on the same positions and seeds."""

import contextlib
import functools
import hashlib
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

import agents
from agents.meta_player import EpisodeRunner
from agents.player import checked_choice, close_player, start_game
from dtsearch_env.arguments import DEFAULT_COST, check_cost
from dtsearch_env.meta.env import STOP, OthelloMetaEnv
from dtsearch_env.positions.bank import Positions
from othello.bitboard import SQUARES
from othello.errors import InputError, check_integer
from othello.hashing import seed_word
from othello.selfplay import POSITION
from train.intervals import mean_interval
from train.runs import Runner

REFERENCE = "mgss2"
DEFAULT_SPECS = (REFERENCE, "mgssx", *(f"alphabeta:depth={depth}" for depth in range(2, 6)), "random", "stop")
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
        self.rows["seed"] = rng.integers(2**63, size=count)

    def digest(self) -> str:
        fields = self.rows["board"]["mover"], self.rows["board"]["other"], self.rows["seed"]
        return hashlib.sha256(b"".join(field.tobytes() for field in fields)).hexdigest()[:16]

    def score(
        self, runner: Runner, specs: Sequence[str], cost: float, name: str, as_players: bool = False
    ) -> dict[str, dict[str, np.ndarray]]:
        """For each spec, each of `MEASURES` by position. `as_players` takes an agent's `choose` if it has one."""
        specs = list(dict.fromkeys(specs))
        work = functools.partial(_score_episodes, specs, cost, self.prelabelled, as_players)
        records = runner.map(work, self.rows, name, {"specs": specs, "node_cost": cost, "episodes": self.digest()})
        scores = np.fromiter(records, (float, (len(specs), len(MEASURES))))
        repeats = np.bincount(self.units)
        return {
            spec: {key: np.bincount(self.units, row) / repeats for key, row in zip(MEASURES, rows, strict=True)}
            for spec, rows in zip(specs, scores.transpose(1, 2, 0), strict=True)
        }


def evaluate(
    specs: Sequence[str] = DEFAULT_SPECS,
    episodes: int | None = None,
    node_cost: float = DEFAULT_COST,
    positions: Any = None,
    split: str = "test",
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    out: Any = None,
) -> dict[str, Any]:
    """The report that `dtsearch evaluate --json` prints. It does not depend on the workers."""
    node_cost = check_cost("the node cost", node_cost)
    sample = Episodes(episodes, positions, split, seed)
    settings = {"episodes": len(sample.rows), "positions": sample.positions, "node_cost": node_cost, "seed": seed}
    with Runner(jobs, scheduler, out, {"command": "evaluate", "specs": list(specs), **settings}) as runner:
        scores = sample.score(runner, [REFERENCE, *specs], node_cost, "episodes")
    policies = []
    for spec in specs:
        rows = {key: scores[spec][key] for key in ("return", "regret", "nodes")}
        policies.append({"name": spec} | summarise(rows | {"vs_mgss2": rows["return"] - scores[REFERENCE]["return"]}))
    return {"version": FORMAT_VERSION, **settings, "policies": policies}


def summarise(samples: dict[str, np.ndarray]) -> dict[str, Any]:
    """Each measure's mean, and its interval under the same name with `_ci`."""
    summary: dict[str, Any] = {}
    for key, row in samples.items():
        summary[key], summary[f"{key}_ci"] = float(row.mean()), mean_interval(row)
    return summary


def _score_episodes(
    specs: list[str], cost: float, prelabelled: bool, as_players: bool, rows: np.ndarray
) -> Iterator[list[list[float]]]:
    bank = Positions(rows["board"], rows["labels"] if prelabelled else None)
    env = OthelloMetaEnv(cost, positions=bank)
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))  # a user's prints must not spoil the JSON
        deciders = [_decider(spec, env, bank, as_players, stack) for spec in specs]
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
    spec: str, env: OthelloMetaEnv, bank: Positions, as_player: bool, stack: contextlib.ExitStack
) -> Callable[[int, int], tuple[int, int, float]]:
    """From a position's index and a seed to the move, the nodes and the seconds, for a meta-policy or a player."""
    agent = agents.make(spec, env)
    stack.callback(close_player, agent)
    is_policy = hasattr(agent, "predict") and not getattr(agent, "plays_only", False)
    runner = EpisodeRunner(agent, env) if is_policy and not (as_player and hasattr(agent, "choose")) else None

    def decide(index: int, seed: int) -> tuple[int, int, float]:
        board = bank.board(index)
        try:
            start_game(agent)
            start = time.perf_counter()
            if runner:
                info = runner.run(seed, {"index": index})
                move, nodes = info["move"], info["nodes"]
            else:
                move, nodes = checked_choice(agent, board, seed)
        except Exception as error:
            raise InputError(f"{spec} failed in {board.to_obf()} {type(error).__name__}: {error}") from error
        return move, nodes, time.perf_counter() - start

    return decide
