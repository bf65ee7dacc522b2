"""The budgets that the frontier tries for each player, and the opponent that they all meet."""

import statistics
from collections.abc import Sequence
from typing import Any

import agents
from dtsearch_env import Game
from dtsearch_env.games.compiled import has_priors, is_compiled
from dtsearch_env.measuring.calibrating import unit_of

OPPONENT = "alphabeta:depth=4,ordering=none"
_COSTS = (0.1, 0.03, 0.01, 0.001, 0.00001)  # in tree units
_MGSSX_COSTS = (0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001)
_BUDGETS = (30, 100, 300, 1_000, 3_000, 10_000, 30_000, 100_000)
FLAT, PACED = "alpha-beta, engineered", "alpha-beta, paced"
_ON_A_BUDGET = {FLAT: "alphabeta", "best-first minimax": "bestfirst", "UCT": "uct", "Gumbel": "gumbel"}
_PROBES, _DEEPEST, _OPPONENTS_NODES = 8, 12, 2_000
_LEAST_GROWTH = 1.1  # below this, one more ply finds nothing new


def _by_cost(unit: float) -> dict[str, list[str]]:
    return {
        "MGSS2": [f"mgss2:cost={cost * unit:.3g}" for cost in _COSTS],
        "MGSS2, critical f": [f"mgss2:cost={cost * unit:.3g},f=critical" for cost in _COSTS],
        "MGSS*": [f"mgss:cost={cost * unit:.3g}" for cost in _COSTS[:-1]],
        "MGSSX": [f"mgssx:cost={cost * unit:.3g}" for cost in _MGSSX_COSTS],
    }


def _by_budget(budgets: Sequence[int]) -> dict[str, list[str]]:
    return {family: [f"{name}:nodes={nodes}" for nodes in budgets] for family, name in _ON_A_BUDGET.items()}


SWEEPS = {
    **_by_cost(1.0),
    "learned": [f"learned:cost={cost:g}" for cost in (0.01, 0.003, 0.001, 0.0003)],
    "alpha-beta, plain": [f"alphabeta:depth={depth},ordering=none" for depth in range(1, 6)],
    "alpha-beta, ordered": [f"alphabeta:depth={depth}" for depth in range(2, 6)],
    "alpha-beta, plausible": [f"alphabeta:depth={depth},ordering=plausible" for depth in range(2, 7)],
    **_by_budget(_BUDGETS[:5]),
    PACED: [f"alphabeta:nodes={nodes},paced=true" for nodes in _BUDGETS[:5]],
}


def sweeps_for(game: Game, positions: Any) -> tuple[dict[str, list[str]], str]:
    """What `SWEEPS` and `OPPONENT` are for Othello. Costs follow the game's scale, and depths its width.

    The opponent is the deepest plain alpha-beta that takes about 2,000 nodes a move or fewer, on some of `positions`.
    """
    states = [positions.state(index) for index in range(min(len(positions), _PROBES))]
    width = statistics.mean(len(list(game.moves(state))) for state in states)
    budgets = [nodes for nodes in _BUDGETS if nodes > 1.5 * width][: 5 if is_compiled(game) else 4]
    sweeps, most = _by_cost(unit_of(game)), 3 * budgets[-1]
    del sweeps["MGSS2, critical f"]  # which would hide MGSS2's line
    sweeps["MGSSX"] = [f"{spec},nodes={most}" for spec in sweeps["MGSSX"]]
    plain = _depths(game, states, ",ordering=none", most)
    sweeps["alpha-beta, plain"] = list(plain)
    for family, option in {"ordered": "", **({"plausible": ",ordering=plausible"} if has_priors(game) else {})}.items():
        sweeps[f"alpha-beta, {family}"] = list(_depths(game, states, option, most))[1:]
    affordable = [spec for spec, nodes in plain.items() if nodes <= _OPPONENTS_NODES] or list(plain)[:1]
    return {family: specs for family, specs in (sweeps | _by_budget(budgets)).items() if specs}, affordable[-1]


def _depths(game: Game, states: list[Any], option: str, most: int) -> dict[str, float]:
    """Alpha-beta's mean nodes at each depth, until the next would be too many or no more."""
    found, counts = {}, [1.0]
    for depth in range(1, _DEEPEST + 1):
        player = agents.make(spec := f"alphabeta:depth={depth}{option}", game=game)
        counts.append(statistics.mean(player.choose(state).nodes for state in states))
        if depth > 1 and not _LEAST_GROWTH * counts[-2] <= counts[-1] <= most:
            break
        found[spec] = counts[-1]
        if 2 * counts[-1] > most:
            break
    return found


def as_first_released(sweeps: dict[str, list[str]]) -> dict[str, list[str]]:
    """Without the players that came after 0.1.0, whose folders do not hold them."""
    return {family: specs for family, specs in sweeps.items() if family not in ("Gumbel", PACED)}
