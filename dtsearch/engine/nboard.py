"""The engine's side of the NBoard protocol, version 2."""

import math
import re
import time
from collections.abc import Iterator
from dataclasses import replace

from dtsearch.engine.status import status_line
from dtsearch.explain.advice import Adviser, ranked_moves
from dtsearch_core.errors import InputError, VariantError
from othello import PASS, Board, Game, move_name, parse_move
from othello.formats import parse_ggf

_HINT_DEPTH = 0  # most agents search to no fixed depth
_UNFIT_FOR_A_NAME = re.compile(r"[^!-~]|[][;\\]")  # the interface takes one word, and writes it into GGF unescaped


class NBoardServer:
    """Commands run in order, so a `pong` follows all earlier answers. The protocol has no way to refuse a line: an
    unknown one is ignored, and a bad game or move leaves the position as it was and says so in the status. After a
    game with other rules there is no position, as a move in the old one would be played in the new.
    """

    def __init__(self, adviser: Adviser) -> None:
        self.has_quit = False
        self._adviser = adviser
        self._game = Game([])
        self._refusal = ""  # why the interface's game cannot be played

    def respond(self, line: str) -> Iterator[str]:
        name, *arguments = line.split() or [""]
        match [name.lower(), *arguments]:
            case ["nboard", *_]:
                yield f"set myname dtsearch-{_UNFIT_FOR_A_NAME.sub('_', self._adviser.name)}"
            case ["move" | "go" | "hint" | "analyze", *_] if self._refusal:
                yield self._refusal
            case ["set", "game", *_] | ["move", *_]:
                try:
                    self._update(name.lower(), arguments)
                except VariantError as error:
                    self._refusal = status_line(f"cannot play this game: {error}")
                    yield self._refusal
                except InputError as error:
                    yield status_line(f"ignored {line[:20]!r}: {error}")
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
            self._game, self._refusal = parse_ggf(" ".join(arguments[1:])), ""
            self._adviser.new_game()
        else:
            move = parse_move(arguments[0].partition("/")[0] if arguments else "")
            self._game = replace(self._game, moves=[*self._game.moves, move])

    def _think(self, board: Board) -> tuple[list[tuple[int, float]], int, float]:
        """The ranked moves with their values for the mover, the nodes and the seconds."""
        start = time.perf_counter()
        if board.is_over():
            return [(PASS, board.result() if board.black_to_move else -board.result())], 0, 0.0
        analysis = self._adviser.analyze(board)
        finite = {move: value for move, value in analysis.values.items() if math.isfinite(value)}
        ranked = ranked_moves(self._adviser.game, board, replace(analysis, values=finite))
        return ranked, analysis.nodes, time.perf_counter() - start

    def _go(self) -> Iterator[str]:
        yield "status thinking"
        ((move, value), *_), nodes, seconds = self._think(self._game.last)
        yield f"nodestats {nodes} {seconds:.3f}"
        yield "status"
        yield f"=== {_square(move)}/{value:.2f}/{seconds:.3f}"

    def _hint(self, count: int) -> Iterator[str]:
        yield "status thinking"
        moves, nodes, seconds = self._think(self._game.last)
        for move, value in moves[:count]:
            yield f"search {_square(move)} {value:.2f} 0 {_HINT_DEPTH}"
        yield f"nodestats {nodes} {seconds:.3f}"
        yield "status"

    def _review(self) -> Iterator[str]:
        """Each position's value, from the last to the first. The interface plots them as Black's."""
        yield "status analysing"
        value: float | None = None
        for plies, board in reversed(list(enumerate(self._game.positions()))):
            if value is None or len(board.legal_moves()) > 1:  # a forced move keeps the later position's value
                ((_, for_mover), *_), _, _ = self._think(board)
                value = for_mover if board.black_to_move else -for_mover
            yield f"analysis {plies} {value:z.2f}"
        yield "status"


def _square(move: int) -> str:
    return "PA" if move == PASS else move_name(move).upper()
