"""One game: whose turn it is, and what the person may type."""

import contextlib
import io
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.text import Text

from dtsearch.explain.advice import Adviser, ranked_moves
from dtsearch.explain.named_position import read_record
from dtsearch.play.game_file import GameFile
from dtsearch_core.errors import InputError, NotationError
from dtsearch_core.seeds import seed_word
from dtsearch_env import CHANCE, Game, GameError, Record, make_game
from dtsearch_env.games.interface import MAX_PLIES, call, move_key, move_name, move_names, read_move, shorten, values_of
from dtsearch_env.games.records import record_format_of
from dtsearch_env.games.selfplay import never_ends, roll, turn_of
from dtsearch_env.measuring.calibrating import calibration_for

_COMMANDS = "hint, undo, board, moves, help or quit"
_HINTS_SHOWN = 5


def play_in_terminal(
    agent: str, colour: str, position: str, save: Path | None, hints: str, seed: int | None, game: Any = None
) -> None:
    """Play one game against the person at the terminal, as `dtsearch play` does.

    Args:
        agent: the opponent's spec.
        colour: the person's side: its name, "0", "1" or "random".
        position: moves, a state or a file to start from. Empty text is the start.
        save: the file that is replaced after every move. None names one by the date and time.
        hints: the spec of the agent that gives hints.
        seed: for the agents and the dice. None draws a fresh one.
        game: a `Game` or its spec. By default it is Othello.
    """
    given, word = None if game is None else make_game(game), int(seed_word(seed))
    game = given or make_game("othello")
    you, record = _side_named(game, colour, word), read_record(game, position, seed=word)
    if not turn_of(game, record.states(game)[-1])[1]:
        raise InputError("the game is already over in that position")
    file = GameFile(record_format_of(game), save, record.start)
    _prepare_input()
    with Adviser(agent, seed, given) as opponent, Adviser(hints, seed, given) as coach:
        players = (opponent.name, "human") if you else ("human", opponent.name)
        record = replace(record, players=players, date=time.strftime("%Y.%m.%d"))
        TerminalGame(record, you, opponent, coach, file, word).run()


def _side_named(game: Game, colour: str, seed: int) -> int:
    """Black is the default, so it means player 0 in a game that has no such side."""
    own = {str(game.side_name(player)).lower(): player for player in (0, 1)}
    sides = {"black": 0, "white": 1, "0": 0, "1": 1, "random": seed % 2} | own
    if colour.lower() not in sides:
        raise InputError(f"colour must be one of {', '.join(map(repr, own))}, 0, 1 or 'random', got {colour!r}")
    return sides[colour.lower()]


def _prepare_input() -> None:
    if isinstance(sys.stdin, io.TextIOWrapper):
        sys.stdin.reconfigure(errors="replace")
    if sys.stdin.isatty():
        with contextlib.suppress(ImportError):
            import readline  # noqa: F401  (importing it gives `input` line editing)


class TerminalGame:
    """The person is player `you`. Chance's outcomes depend on `seed` and the ply, so taking a move back rolls alike."""

    def __init__(self, record: Record, you: int, opponent: Adviser, coach: Adviser, file: GameFile, seed: int) -> None:
        self._game, self._record, self._states = opponent.game, record, record.states(opponent.game)
        self._you, self._opponent, self._coach, self._file, self._seed = you, opponent, coach, file, seed
        self._say = Console(markup=False, emoji=False, highlight=False, soft_wrap=True).print
        self._has_quit = False

    def run(self) -> None:
        self._say(f"You are {self._game.side_name(self._you)}, against {self._opponent.name}.")
        self._say(f"Type a move, or {_COMMANDS}.")
        try:
            while not self._has_quit and (turn := turn_of(self._game, self._states[-1]))[1]:
                self._take_turn(*turn)
            if not self._has_quit:
                self._show_board()
                self._say(self._verdict())
        except EOFError:
            self._say()
        except KeyboardInterrupt:
            self._say()
            raise
        finally:
            self._show_moves()
            self._file.write(self._record)
            if self._file.is_written:
                self._say(f"Saved to {self._file.path}")

    def _take_turn(self, mover: int, moves: list[Any]) -> None:
        game, state = self._game, self._states[-1]
        if len(self._states) > MAX_PLIES:
            raise never_ends(game, state)
        if mover == CHANCE:
            outcome = moves[roll(game, state, moves, np.random.default_rng([self._seed, len(self._states)]))]
            self._say(f"Chance gives {self._play(outcome)}.")
        elif self._must_pass(state):
            name = self._opponent.name
            self._say("You have no move, and pass." if mover == self._you else f"{name} has no move, and passes.")
            self._play(moves[0])
        elif mover == self._you:
            self._show_board()
            self._say(f"Your moves: {shorten(self._legal_moves())}")
            record = self._record
            while self._record is record and not self._has_quit:
                self._obey(input(f"{game.side_name(mover)}> ").strip())
        else:
            analysis = self._opponent.analyze(state)
            effort = f" ({analysis.nodes:,} nodes)" if analysis.nodes else ""
            self._say(f"{self._opponent.name} plays {self._play(analysis.move)}{effort}.")

    def _obey(self, line: str) -> None:
        """A move comes before a command of the same name."""
        is_move = line in move_names(self._game, self._states[-1])
        match None if is_move else line.lower():
            case "hint" | "h":
                self._hint()
            case "undo" | "u":
                self._undo()
            case "board":
                self._show_board()
            case "moves":
                self._show_moves()
            case "help" | "?" | "":
                self._say(f"Type a move ({self._legal_moves()}), or {_COMMANDS}.")
            case "quit" | "q" | "exit":
                self._has_quit = True
            case _:
                self._try_move(line)

    def _try_move(self, line: str) -> None:
        try:
            move = read_move(self._game, self._states[-1], line)
        except GameError:
            raise
        except NotationError:
            legal = shorten(self._legal_moves())
            self._say(f"{line[:20]!r} is not a move or a command. You can play {legal}, or type help.")
        except InputError as error:
            self._say(f"{error}.")
        else:
            self._play(move)

    def _play(self, move: Any) -> str:
        """Returns the move's name."""
        state = self._states[-1]
        self._states.append(call(self._game, "play", state, move))
        self._save([*self._record.moves, move])
        return move_name(self._game, state, move)

    def _save(self, moves: list[Any]) -> None:
        self._record = replace(self._record, moves=moves)
        self._file.write(self._record)

    def _must_pass(self, state: Any) -> bool:
        return [name.lower() for name in move_names(self._game, state)] == ["pass"]

    def _legal_moves(self) -> str:
        return ", ".join(move_names(self._game, self._states[-1]))

    def _hint(self) -> None:
        game, state = self._game, self._states[-1]
        try:
            analysis = self._coach.analyze(state)
        except InputError as error:  # the game can go on without it
            self._say(f"{error}.")
            return
        analysis = replace(analysis, values=self._coach.move_values(state, analysis))
        names = dict(zip(map(move_key, game.moves(state)), move_names(game, state), strict=True))
        text = f"Hint: {names[move_key(analysis.move)]}."
        if analysis.values:
            ranked = ranked_moves(game, state, analysis)[:_HINTS_SHOWN]
            decimals = max(self._coach.decimals([value for _, value in ranked]) - 1, 0)
            values = ", ".join(f"{names[move]} {value:+.{decimals}f}" for move, value in ranked)
            text += f" In {game.value_name} for you: {values}."
        self._say(text)

    def _undo(self) -> None:
        """Go back to before your last move. A forced pass is not one."""
        for ply, state in reversed(list(enumerate(self._states[:-1]))):
            if self._game.mover(state) == self._you and not self._must_pass(state):
                self._say(f"Took back {move_name(self._game, state, self._record.moves[ply])}.")
                del self._states[ply + 1 :]
                self._save(list(self._record.moves[:ply]))
                self._opponent.new_game()
                return
        self._say("You have no move to take back.")

    def _show_board(self) -> None:
        steps = reversed(list(zip(self._states, self._record.moves, strict=False)))
        last = next((move for state, move in steps if not self._must_pass(state)), None)
        board = call(self._game, "render_in_terminal", self._states[-1], last)
        self._say(board if isinstance(board, Text) else Text.from_ansi(f"\n{board}"))

    def _show_moves(self) -> None:
        self._say(f"Moves: {record_format_of(self._game).transcript(self._record) or 'none'}")

    def _verdict(self) -> str:
        """A result in the middle of the game's range is a draw."""
        game, state = self._game, self._states[-1]
        middle = sum(game.value_range or calibration_for(game).value_range or (0, 0)) / 2
        lead = (values_of(game, [state])[0] - middle) * (-1 if self._you else 1)
        outcome = "You win" if lead > 0 else "You lose" if lead < 0 else "A draw"
        return f"Game over. {', '.join(filter(None, (outcome, call(game, 'format_result', state, self._you))))}."
