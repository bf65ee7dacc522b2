"""What never changes in a replay: each node's move and state. `data/search.js` reads it."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from dtsearch_env import Game
from dtsearch_env.games.compiled import is_othello
from dtsearch_env.games.drawing import drawing_of
from dtsearch_env.games.interface import CHANCE, move_key, move_names, offers, shorten, text_of
from dtsearch_env.growth.rules import Rules
from dtsearch_env.search.tree import ROOT

MAX_TEXT_LENGTH = 5_000
_PIECE_LENGTH = 40


class _Table(dict[Any, int]):
    """Numbers things as they first come."""

    def __missing__(self, key: Hashable) -> int:
        return self.setdefault(key, len(self))


def describe_nodes(game: Game, rules: Rules, nodes: np.ndarray, rows: np.ndarray) -> dict[str, Any]:
    """A node's move is a place in `moveNames`. Its state is a list of places in `pieces`: of text, or shapes."""
    parents, states, fields = nodes["parent"].tolist(), list(map(rules.read, rows)), rows.view(rules.state_type)[:, 0]
    codes = nodes["move"].tolist()
    keys = [None, *(move_key(rules.move_of(rows[parents[at]], codes[at])) for at in range(1, len(nodes)))]
    names, table = {parent: _names_by_key(game, states[parent]) for parent in set(parents[1:])}, _Table(root=0)
    columns = {
        "parent": parents,
        "move": [0, *(table[names[parent][key]] for parent, key in zip(parents[1:], keys[1:], strict=True))],
        "player": fields["player"].tolist(),
        "mover": np.where(nodes["is_chance"], CHANCE, fields["player"]).tolist(),
        "count": fields["count"].tolist(),
    }
    if nodes["is_chance"].any():
        columns["probability"] = [float(f"{share:.4g}") for share in nodes["probability"].tolist()]
    if is_othello(game):
        return {
            "shownAs": "othello",
            "moveNames": list(table),
            "nodes": columns | {"square": codes} | _bitboards(fields),
        }
    pieces = _Table()
    if is_drawn := offers(game, "draw"):
        spots, lists = [], []
        for index, state in enumerate(states):
            drawing = drawing_of(game, state)
            lists.append([pieces[piece] for piece in (("size", drawing.width, drawing.height), *drawing.shapes)])
            spots.append(drawing.spots if index in names else {})
        columns["spot"] = [spots[max(parent, ROOT)].get(key, 0) for parent, key in zip(parents, keys, strict=True)]
        columns["spot"][ROOT] = 0
    else:
        lists = [[pieces[piece] for piece in _pieces_of(text_of(game, state))] for state in states]
    columns["state"] = [lists[ROOT], *(_edit(lists[parents[at]], lists[at]) for at in range(1, len(nodes)))]
    shown_as = "drawing" if is_drawn else "text"
    return {"shownAs": shown_as, "moveNames": list(table), "pieces": list(pieces), "nodes": columns}


def _names_by_key(game: Game, state: Any) -> dict[Any, str]:
    return dict(zip(map(move_key, game.moves(state)), map(shorten, move_names(game, state)), strict=True))


def _pieces_of(text: str) -> list[str]:
    lines = (text if len(text) <= MAX_TEXT_LENGTH else f"{text[:MAX_TEXT_LENGTH]}...").splitlines(keepends=True)
    return [line[start : start + _PIECE_LENGTH] for line in lines for start in range(0, len(line), _PIECE_LENGTH)]


def _edit(before: Sequence[int], after: Sequence[int]) -> list[int]:
    """`after`, with each run that `before` has too written as minus its length, and then where it starts there."""
    places, edit, at = {piece: place for place, piece in reversed(list(enumerate(before)))}, [], 0
    while at < len(after):
        start, length = places.get(after[at], len(before)), 0
        while (
            start + length < len(before) and at + length < len(after) and before[start + length] == after[at + length]
        ):
            length += 1
        edit += [-length, start] if length > 1 else [after[at]]
        at += max(length, 1)
    return edit


def _bitboards(fields: np.ndarray) -> dict[str, Any]:
    """Othello's, in hexadecimal, as JavaScript's numbers cannot hold them."""
    movers, others, is_black = fields["mover"], fields["other"], fields["player"] == 0
    boards = np.where(is_black, movers, others), np.where(is_black, others, movers), fields["moves"]
    return {
        name: bits.astype(">u8").tobytes().hex() for name, bits in zip(("black", "white", "legal"), boards, strict=True)
    }
