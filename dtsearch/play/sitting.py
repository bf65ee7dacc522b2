"""One game: whose turn it is, and what the person may type."""

import contextlib
import io
import sys
import time
from dataclasses import replace
from pathlib import Path

from rich.console import Console

from dtsearch.explain.advice import Adviser, ranked_moves
from dtsearch.explain.named_position import read_game
from dtsearch.play.display import MARKS, draw
from dtsearch.play.record import GameFile
from dtsearch_core.errors import InputError, NotationError, check_choice
from dtsearch_core.seeds import seed_word
from othello import PASS, Game, format_transcript, move_name, parse_move

HELP = "Type a square marked * (such as d3), or hint, undo, board, moves, help or quit."
_HINTS_SHOWN = 5


def play_in_terminal(agent: str, colour: str, position: str, save: Path | None, hints: str, seed: int | None) -> None:
    colour = check_choice("colour", colour.lower(), (*MARKS, "random"))
    if colour == "random":
        colour = list(MARKS)[int(seed_word(seed)) % 2]
    game = read_game(position)
    if game.finished:
        raise InputError("the game is already over in that position")
    file = GameFile(save, game.start)
    _prepare_input()
    with Adviser(agent, seed) as opponent, Adviser(hints, seed) as coach:
        black, white = ("human", opponent.name) if colour == "black" else (opponent.name, "human")
        game = Game(game.moves, game.start, black, white, date=time.strftime("%Y.%m.%d"))
        Sitting(game, colour, opponent, coach, file).run()


def _prepare_input() -> None:
    if isinstance(sys.stdin, io.TextIOWrapper):
        sys.stdin.reconfigure(errors="replace")
    if sys.stdin.isatty():
        with contextlib.suppress(ImportError):
            import readline  # noqa: F401  (importing it gives `input` line editing)


class Sitting:
    def __init__(self, game: Game, colour: str, opponent: Adviser, coach: Adviser, file: GameFile) -> None:
        self._game, self._colour, self._opponent, self._coach, self._file = game, colour, opponent, coach, file
        self._console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
        self._say = self._console.print
        self._has_quit = False

    def run(self) -> None:
        self._say(f"You are {self._colour} ({MARKS[self._colour]}) against {self._opponent.name}.\n{HELP}")
        try:
            while not (self._game.finished or self._has_quit):
                self._take_turn()
            if self._game.finished:
                self._show_board()
                self._say(self._verdict())
        except EOFError:
            self._say()
        except KeyboardInterrupt:
            self._say()
            raise
        finally:
            self._show_moves()
            self._file.write(self._game)
            if self._file.is_written:
                self._say(f"Saved to {self._file.path}")

    def _take_turn(self) -> None:
        board = self._game.last
        is_yours = board.turn == self._colour
        if board.must_pass():
            self._say("You have no move, and pass." if is_yours else f"{self._opponent.name} has no move, and passes.")
            self._set_moves([*self._game.moves, PASS])
        elif is_yours:
            self._show_board()
            game = self._game
            while self._game is game and not self._has_quit:
                self._obey(input(f"{self._colour}> ").strip().lower())
        else:
            analysis = self._opponent.analyze(board)
            effort = f" ({analysis.nodes:,} nodes)" if analysis.nodes else ""
            self._set_moves([*self._game.moves, analysis.move])
            self._say(f"{self._opponent.name} plays {move_name(analysis.move)}{effort}.")

    def _obey(self, line: str) -> None:
        try:
            match line:
                case "hint" | "h":
                    self._hint()
                case "undo" | "u":
                    self._undo()
                case "board":
                    self._show_board()
                case "moves":
                    self._show_moves()
                case "help" | "?" | "":
                    self._say(HELP)
                case "quit" | "q" | "exit":
                    self._has_quit = True
                case _:
                    move = parse_move(line)
                    self._game.last.play(move)
                    self._set_moves([*self._game.moves, move])
        except NotationError:
            legal = ", ".join(map(move_name, self._game.last.legal_moves()))
            self._say(f"{line[:20]!r} is not a move or a command. You can play {legal}, or type help.")
        except InputError as error:
            self._say(f"{error}.")

    def _set_moves(self, moves: list[int]) -> None:
        self._game = replace(self._game, moves=moves)
        self._file.write(self._game)

    def _hint(self) -> None:
        board = self._game.last
        analysis = self._coach.analyze(board)
        analysis = replace(analysis, values=self._coach.move_values(board, analysis))
        ranked = ranked_moves(board, analysis)[:_HINTS_SHOWN] if analysis.values else []
        values = ", ".join(f"{move_name(move)} {value:+.1f}" for move, value in ranked)
        self._say(f"Hint: {move_name(analysis.move)}." + (f" In discs for you: {values}." if values else ""))

    def _undo(self) -> None:
        """Go back to before your last move. A pass is not one."""
        turns = enumerate(zip(self._game.positions(), self._game.moves, strict=False))
        yours = [ply for ply, (board, move) in turns if board.turn == self._colour and move != PASS]
        if not yours:
            raise InputError("You have no move to take back")
        self._say(f"Took back {move_name(self._game.moves[yours[-1]])}.")
        self._set_moves(self._game.moves[: yours[-1]])
        self._opponent.new_game()

    def _show_board(self) -> None:
        self._say(draw(self._game.last, next((move for move in reversed(self._game.moves) if move != PASS), None)))

    def _show_moves(self) -> None:
        self._say(f"Moves: {format_transcript(self._game.moves) or 'none'}")

    def _verdict(self) -> str:
        lead = self._game.last.result() * (1 if self._colour == "black" else -1)
        outcome = "You win" if lead > 0 else "You lose" if lead < 0 else "A draw"
        return f"Game over. {outcome}, {32 + lead // 2}-{32 - lead // 2}."
