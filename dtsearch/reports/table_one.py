"""The paper's Table 1, by the paper's protocol, with tuning and reporting on different games."""

from dataclasses import dataclass
from typing import Any

from dtsearch.reports.duel import duel
from dtsearch.runs import Runner

# By alpha-beta's depth: MGSS2's wins and nodes, then alpha-beta's.
PAPER = {2: (8, 9_280, 8, 44_866), 6: (6, 76_371, 2, 4_640_323)}
DEPTHS = (2, 4, 6)
HEADLINE = "mgssx:cost=1e-5"  # it scores at least the paper's 0.75 against depth 6
_PLATEAU = 0.9  # MGSS2 has stopped growing once it uses this share of the nodes that it does at no cost


@dataclass(frozen=True)
class Effort:
    costs: tuple[float, ...]  # highest first, ending at 0
    tuning_games: dict[int, int]  # by depth
    fresh_games: dict[int, int]


FULL = Effort(
    (0.2, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01, 0.003, 0.001, 1e-4, 1e-5, 1e-6, 0.0),
    {2: 1_000, 4: 400, 6: 100},
    {2: 2_000, 4: 2_000, 6: 1_000},
)
QUICK = Effort((0.1, 0.03, 0.01, 0.001, 0.0), {2: 200, 4: 100, 6: 20}, {2: 400, 4: 200, 6: 60})


def plain_alphabeta(depth: int) -> str:
    return f"alphabeta:depth={depth},ordering=none"


def table_one(runner: Runner, effort: Effort, seed: int) -> dict[str, Any]:
    """Each row's "whole_plies" is against an alpha-beta that makes each ply whole. A folder of 0.1.0 has none."""
    tuning_seed, fresh_seed, deepest = 2 * seed + 1, 2 * seed, DEPTHS[-1]
    rows = [_row(runner, effort, depth, tuning_seed, fresh_seed) for depth in DEPTHS]
    opponent, games = plain_alphabeta(deepest), effort.fresh_games[deepest]
    beyond = {"mgssx": duel(runner, "mgssx", opponent, 2 * games, fresh_seed)}
    if not runner.is_read_only:
        beyond["headline"] = duel(runner, HEADLINE, opponent, games // 2, fresh_seed)
        for row in (*rows, *beyond.values()):
            depth = row.get("depth", deepest)
            opponent, games = f"alphabeta:depth={depth},ordering=whole", 2 * max(effort.fresh_games[depth] // 8, 1)
            row["whole_plies"] = duel(runner, row["player"], opponent, games, fresh_seed)
    return {"rows": rows, **beyond}


def _row(runner: Runner, effort: Effort, depth: int, tuning_seed: int, fresh_seed: int) -> dict[str, Any]:
    """The highest cost that plays at least as well as alpha-beta, or else the one that plays best."""
    opponent = plain_alphabeta(depth)
    tuning: list[dict[str, Any]] = []
    for cost in effort.costs:
        trial = duel(runner, f"mgss2:cost={cost:g}", opponent, effort.tuning_games[depth], tuning_seed)
        tuning.append({"cost": cost} | trial)
        if trial["score"] >= 0.5:
            break
    chosen = max(tuning, key=lambda trial: trial["score"])
    row = duel(runner, chosen["player"], opponent, effort.fresh_games[depth], fresh_seed)
    row |= {"depth": depth, "cost": chosen["cost"], "parity_in_tuning": chosen["score"] >= 0.5, "tuning": tuning}
    if not row["parity_in_tuning"]:
        most = tuning[-1]["nodes_a_game"]
        level = next(trial for trial in tuning if trial["nodes_a_game"] >= _PLATEAU * most)
        row["plateau"] = {"cost": level["cost"], "nodes_a_game": most}
    return row
