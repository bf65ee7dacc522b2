"""One decision, explained: the move, each root move's value, the nodes, and why the search stopped."""

from typing import Any

import numpy as np

from agents import MGSS, MGSS2, MGSSX, Analysis
from dtsearch.explain.advice import Adviser, static_value
from dtsearch_env.search.tree import NO_NODE, ROOT
from othello import PASS, Board, move_name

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
    "invalid_action": "the policy chose an empty slot",
    "no search": "this agent does not search",
    "outside engine": "an outside engine does not say",
    "unknown": "this agent does not say",
}


def grows_tree(player: object) -> bool:
    return hasattr(player, "nodes_made")


def ranks_by(player: object) -> str | None:
    """What the agent is known to choose its nodes by."""
    return "voc" if isinstance(player, MGSS | MGSS2) else "influence" if isinstance(player, MGSSX) else None


def analyse(adviser: Adviser, board: Board) -> dict[str, Any]:
    """The report that `dtsearch analyze --json` prints. Moves come with the chosen one first, then by value."""
    analysis = adviser.analyze(board)
    values = adviser.move_values(board, analysis)
    player: Any = adviser.agent
    branches = _branches(player.nodes_made()) if grows_tree(player) and analysis.stop_reason != "forced" else {}
    moves = sorted(board.legal_moves(), key=lambda move: (move != analysis.move, -values.get(move, -np.inf)))
    return {
        "version": FORMAT_VERSION,
        "agent": adviser.name,
        "seed": adviser.seed,
        "board": board.to_obf(),
        "move": int(analysis.move),
        "move_name": move_name(analysis.move),
        "nodes": int(analysis.nodes),
        "stop_reason": analysis.stop_reason,
        "explanation": _explain_stop(player, analysis),
        "moves": [
            {"move": move, "move_name": move_name(move), "value": float(values[move]) if move in values else None}
            | {"static_value": -static_value(board.play(move))}
            | branches.get(move, {"nodes": None, "line": None})
            for move in moves
        ],
    }


def _explain_stop(player: Any, analysis: Analysis) -> str:
    if analysis.stop_reason == "stop" and (measure := ranks_by(player)):
        if not player.cost:
            return f"no node had any {'VOC' if measure == 'voc' else measure} left"
        if measure == "voc":
            return f"no node's VOC was above the cost of {player.cost:g} discs a node"
        return f"no node had enough influence to be worth {player.cost:g} discs"
    return _REASONS.get(analysis.stop_reason, analysis.stop_reason)


def _branches(nodes: np.ndarray) -> dict[int, dict[str, Any]]:
    """Each root move's nodes, and the best line found after it."""
    return {
        int(nodes["move"][child]): {"nodes": int(nodes["size"][child]), "line": _best_line(nodes, child)}
        for child in np.flatnonzero(nodes["parent"] == ROOT).tolist()
    }


def _best_line(nodes: np.ndarray, index: int) -> list[str]:
    line = []
    while index != NO_NODE:
        line += [nodes["move"][index], PASS] if nodes["sign"][index] > 0 else [nodes["move"][index]]
        index = nodes["best_child"][index]
    return [move_name(move) for move in line]
