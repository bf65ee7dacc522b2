"""One decision, explained: the move, each root move's value, the nodes, and why the search stopped."""

from typing import Any

import numpy as np

from agents import MGSS, MGSS2, MGSSX, Analysis
from dtsearch.explain.advice import Adviser, static_values
from dtsearch_env import Game
from dtsearch_env.games.compiled import is_compiled
from dtsearch_env.games.interface import call, move_key, move_name, move_names
from dtsearch_env.growth.rules import FREE_DECISION, STATE
from dtsearch_env.search.tree import NO_NODE, ROOT

FORMAT_VERSION = 1
_REASONS = {
    "forced": "there is only one legal move",
    "stop": "the agent chose to stop",
    "node_cap": "it reached its limit on nodes",
    "budget": "it spent its budget of nodes",
    "depth": "it reached its depth",
    "solved": "it saw to the end of the game",
    "clear best move": "one move was clearly the best",
    "end of game": "it saw to the end of the game",
    "invalid_action": "the policy chose a masked action",
    "no search": "this agent does not search",
    "outside engine": "an outside engine does not say",
    "unknown": "this agent does not say",
}


def grows_tree(player: object) -> bool:
    return hasattr(player, "nodes_made")


def ranks_by(player: object) -> str | None:
    """What the agent is known to choose its nodes by."""
    if isinstance(player, MGSSX):
        return None if player.is_paired else "influence"
    return "voc" if isinstance(player, MGSS | MGSS2) else None


def free_decisions(nodes: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Which nodes came with their first move, at no cost of their own."""
    states = rows[: len(nodes), : STATE.itemsize // 8].copy().view(STATE)[:, 0]
    follows_chance = nodes["is_chance"][np.maximum(nodes["parent"], ROOT)]
    return (states["turn"] == FREE_DECISION) & (states["count"] > 0) & follows_chance


def analyse(adviser: Adviser, state: Any) -> dict[str, Any]:
    """The report that `dtsearch analyze --json` prints. Moves come with the chosen one first, then by value."""
    game, analysis = adviser.game, adviser.analyze(state)
    values, chosen, legal = adviser.move_values(state, analysis), move_key(analysis.move), list(game.moves(state))
    player: Any = adviser.agent
    branches = _branches(game, player) if grows_tree(player) and analysis.stop_reason != "forced" else {}
    moves = {
        key: {"move": _as_json(key, name), "move_name": name, "value": float(values[key]) if key in values else None}
        | {"static_value": static}
        | branches.get(key, {"nodes": None, "line": None})
        for key, name, static in zip(
            map(move_key, legal), move_names(game, state), static_values(game, state, legal), strict=True
        )
    }
    return {
        "version": FORMAT_VERSION,
        "game": game.name,
        "agent": adviser.name,
        "seed": adviser.seed,
        "board": call(game, "format", state),
        "side": game.side_name(game.mover(state)),
        "value_name": game.value_name,
        "move": moves[chosen]["move"],
        "move_name": moves[chosen]["move_name"],
        "nodes": int(analysis.nodes),
        "copies": _copies(player, analysis) if branches else 0,
        "stop_reason": analysis.stop_reason,
        "explanation": _explain_stop(game, player, analysis),
        "moves": [moves[key] for key in sorted(moves, key=lambda key: (key != chosen, -values.get(key, -np.inf)))],
    }


def _copies(player: Any, analysis: Analysis) -> int:
    """The nodes of a fresh tree that were copied from transpositions, at no cost."""
    shares = isinstance(player, MGSSX) and player.search_model.shares
    return len(player.nodes_made()) - 1 - analysis.nodes if shares else 0


def _as_json(move: Any, name: str) -> int | str:
    return int(move) if isinstance(move, int | np.integer) else name


def _explain_stop(game: Game, player: Any, analysis: Analysis) -> str:
    if analysis.stop_reason == "stop" and isinstance(player, MGSS | MGSS2 | MGSSX):
        if player.nodes_made()["solved"][ROOT]:
            return "it proved the result"
        if not (measure := ranks_by(player)):
            return f"no probe was left that was worth {player.cost:.3g} {game.value_name} a node"
        if not player.cost:
            return f"no node had any {'VOC' if measure == 'voc' else measure} left"
        if measure == "voc":
            return f"no node's VOC was above the cost of {player.cost:.3g} {game.value_name} a node"
        return f"no node had enough influence to be worth {player.cost:.3g} {game.value_name}"
    return _REASONS.get(analysis.stop_reason, analysis.stop_reason)


def _branches(game: Game, player: Any) -> dict[Any, dict[str, Any]]:
    """Each root move's nodes, and the best line found after it."""
    nodes, rows, rules = player.nodes_made(), player.rows_made(), player.kind.rules
    sizes = nodes["size"].copy()
    for index in np.flatnonzero(free_decisions(nodes, rows)).tolist():
        while nodes["parent"][index] != ROOT:
            index = nodes["parent"][index]
        sizes[index] -= 1
    return {
        move_key(rules.move_of(rows[ROOT], nodes["move"].item(child))): {
            "nodes": sizes.item(child),
            "line": _best_line(game, player, child),
        }
        for child in np.flatnonzero(nodes["parent"] == ROOT).tolist()
    }


def _best_line(game: Game, player: Any, index: int) -> list[str]:
    """After a chance node it follows the likeliest outcome."""
    nodes, rows, rules, line = player.nodes_made(), player.rows_made(), player.kind.rules, []
    while index != NO_NODE:
        above = rows[nodes["parent"].item(index)]
        state, moves = rules.read(above), [rules.move_of(above, nodes["move"].item(index))]
        while len(moves) == 1:  # a compiled game may make forced moves, such as passes, with no node for them
            line.append(move_name(game, state, moves[0]))
            is_behind = is_compiled(game) and (state := game.play(state, moves[0])) != rules.read(rows[index])
            moves = list(game.moves(state)) if is_behind else []
        index = nodes["best_child"].item(index)
    return line
