"""The engine's side of the NBoard protocol, version 2."""

import re
import time
from collections.abc import Iterator
from dataclasses import replace

from dtsearch.explain.advice import Adviser, ranked_moves, static_value
from dtsearch_core.errors import InputError
from othello import PASS, Game, move_name, parse_move
from othello.formats import parse_ggf

_HINT_DEPTH = 0  # most agents search to no fixed depth


class NBoardServer:
    """Commands run in order, so a `pong` follows all earlier answers. The protocol has no way to refuse a line: an
    unknown one is ignored, and a bad game or move leaves the position as it was and says so in the status.
    """

    def __init__(self, adviser: Adviser) -> None:
        self.has_quit = False
        self._adviser = adviser
        self._game = Game([])

    def respond(self, line: str) -> Iterator[str]:
        name, *arguments = line.split() or [""]
        match [name.lower(), *arguments]:
            case ["nboard", *_]:
                yield f"set myname dtsearch-{self._adviser.name.replace(' ', '_')}"
            case ["set", "game", *_] | ["move", *_]:
                try:
                    self._update(name.lower(), arguments)
                except InputError as error:
                    yield f"status ignored {line[:20]!r}: {error}"
            case ["go", *_]:
                yield from self._go()
            case ["hint", *count]:
                yield from self._hint(int(count[0]) if count and re.fullmatch("[0-9]{1,9}", count[0]) else 1)
            case ["analyze", *_]:
                yield from self._review()
            case ["ping", *number]:
                yield " ".join(["pong", *number[:1]])
            case ["learn", *_]:
                yield "learned"
            case ["quit", *_]:
                self.has_quit = True

    def _update(self, command: str, arguments: list[str]) -> None:
        if command == "set":
            self._game = parse_ggf(" ".join(arguments[1:]))
            self._adviser.new_game()
        else:
            move = parse_move(arguments[0].partition("/")[0] if arguments else "")
            self._game = replace(self._game, moves=[*self._game.moves, move])

    def _think(self) -> tuple[list[tuple[int, float]], int, float]:
        """The ranked moves, the nodes and the seconds."""
        board, start = self._game.last, time.perf_counter()
        if board.is_over():
            return [(PASS, static_value(board))], 0, 0.0
        analysis = self._adviser.analyze(board)
        return ranked_moves(board, analysis), analysis.nodes, time.perf_counter() - start

    def _go(self) -> Iterator[str]:
        yield "status thinking"
        ((move, value), *_), nodes, seconds = self._think()
        yield f"nodestats {nodes} {seconds:.3f}"
        yield "status"
        yield f"=== {_square(move)}/{value:.2f}/{seconds:.3f}"

    def _hint(self, count: int) -> Iterator[str]:
        yield "status thinking"
        moves, nodes, seconds = self._think()
        for move, value in moves[:count]:
            yield f"search {_square(move)} {value:.2f} 0 {_HINT_DEPTH}"
        yield f"nodestats {nodes} {seconds:.3f}"
        yield "status"

    def _review(self) -> Iterator[str]:
        """Each position's value for its mover, from the last to the first."""
        yield "status analysing"
        later_value: float | None = None
        for plies, board in reversed(list(enumerate(self._game.positions()))):
            if board.is_over():
                value = static_value(board)
            elif later_value is not None and len(board.legal_moves()) == 1:
                value = -later_value
            else:
                value = ranked_moves(board, self._adviser.analyze(board))[0][1]
            yield f"analysis {plies} {value:.2f}"
            later_value = value
        yield "status"


def _square(move: int) -> str:
    return "PA" if move == PASS else move_name(move).upper()
