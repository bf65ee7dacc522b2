"""`go`, as a `Game`."""

import functools
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dtsearch_core.errors import IllegalMoveError, InputError, NotationError, check_integer, check_number
from dtsearch_core.storage import StrPath
from dtsearch_env.games.compiled import CompiledGame
from dtsearch_env.games.go import pictures, rules
from dtsearch_env.games.go.hooks import HOOKS, make_data
from dtsearch_env.games.go.network import load_weights
from dtsearch_env.games.go.notation import format_board, parse_board, parse_point, point_name, score_text
from dtsearch_env.games.go.records import GoRecords
from dtsearch_env.games.go.rules import BLACK, EMPTY, MAX_SIZE, MIN_SIZE, WHITE
from dtsearch_env.games.interface import words_of

SHIPPED_FOLDER, EVALUATOR_FILE = Path(__file__).parent / "data", "evaluator.npz"
DEFAULT_KOMI = 7.5


@functools.lru_cache(maxsize=4)
def _load(file: Path, modified: int) -> tuple[np.ndarray, dict[str, Any]]:
    return load_weights(file)


class Go(CompiledGame):
    """Go with area scoring, positional superko and no suicide. Two passes end it, and so do 2 × size² moves.

    Every stone on the final board counts as alive. A value is Black's lead in points, after komi. A move is
    `row * size + column` from the lower left, or `size * size` for a pass. A state holds the whole game so far.

    Args:
        size: from 5 to 19.
        komi: White's extra points, in halves.
        data: a folder from `dtsearch fit --game go`, in place of the shipped one. Its evaluator plays on any board. Its
            calibration and bank are used if the size and the komi are those that it was fitted with.

    >>> game = Go(size=9)
    >>> state = game.parse("B1 A1 A2")  # Black captures in the corner
    >>> game.stones(state)[:2, :2].tolist(), game.value(game.after(state, [81, 81]))
    ([[0, 1], [1, 0]], 73.5)
    """

    hooks, record_format, has_priors, oracle_nodes = HOOKS, GoRecords, True, 20_000
    playing_cost = 0.0003  # about 500 nodes a move on 9 by 9; the usual default takes over twice as many

    def __init__(self, size: int = 9, komi: float = DEFAULT_KOMI, data: StrPath | None = None) -> None:
        self.size = check_integer("size", size, MIN_SIZE, MAX_SIZE)
        self.pass_move = points = self.size**2
        self.komi = check_number("komi", komi, -points, points) + 0.0
        if self.komi % 0.5:
            raise InputError(f"komi must be a whole or half number, got {komi!r}")
        if not isinstance(data, str | os.PathLike | None):
            raise InputError(f"data must be a folder from `dtsearch fit --game go`, got {data!r}")
        self._folder = SHIPPED_FOLDER if data is None else Path(data).expanduser().absolute()
        if not (file := self._folder / EVALUATOR_FILE).is_file():
            raise InputError(f"{self._folder}: expected a folder from `dtsearch fit --game go`, found no {file.name}")
        weights, about = _load(file, file.stat().st_mtime_ns)
        fitted = about["fit"] if isinstance(about.get("fit"), dict) else {}
        self.data_folder = self._folder if (fitted.get("size"), fitted.get("komi")) == (self.size, self.komi) else None
        self.data, self.state_type = make_data(weights, self.size, self.komi), rules.state_type_for(self.size)
        self.name = f"go:size={self.size}" + (f",komi={self.komi:g}" if self.komi != DEFAULT_KOMI else "")
        self.most_moves, self.all_moves = points + 1, range(points + 1)
        # Even about zero, as a search takes the middle of the range for a draw.
        self.value_range = (-points - abs(self.komi), points + abs(self.komi))
        places = np.indices((self.size, self.size))
        self._cells = places[0] * rules.stride_for(self.size) + places[1]

    def with_rules(self, size: int, komi: float) -> "Go":
        """The same evaluator on another board, or with another komi."""
        return Go(size, komi, self._folder)

    def start(self, rng: np.random.Generator | None = None) -> bytes:
        return rules.empty_board(self.size).tobytes()

    def set_up(self, stones: Any, player: int = 0) -> bytes:
        """The start of a game from a position. `stones` is as `stones` gives it, and `player` moves first."""
        colours = np.asarray(stones)
        if colours.shape != (self.size, self.size) or not np.isin(colours, (EMPTY, BLACK, WHITE)).all():
            raise InputError(f"stones must have shape ({self.size}, {self.size}), with 0 for empty, 1 black, 2 white")
        states, player = np.zeros(1, self.state_type), check_integer("player", player, 0, 1)
        if (stifled := rules.set_up(states, colours.astype(np.int8).ravel(), self.size, player)) >= 0:
            raise NotationError(f"the stone at {point_name(stifled, self.size)} has no liberty")
        return states.tobytes()

    def after(self, state: bytes, moves: Sequence[int]) -> bytes:
        """The state after several moves. An illegal one is named by its number."""
        states, codes = np.zeros(2, self.state_type), np.array(moves, np.int64)
        self.write(state, states[:1].view(np.uint64))
        made = rules.play_all(states, codes)
        state = self.read(states[made % 2 :][:1].view(np.uint64))
        if made < len(codes):
            raise IllegalMoveError(f"move {made + 1}: {self._refusal(state, int(codes[made]))}")
        return state

    def play(self, state: bytes, move: Any) -> bytes:
        try:
            return super().play(state, move)
        except IllegalMoveError:
            raise IllegalMoveError(self._refusal(state, move)) from None

    def stones(self, state: bytes) -> np.ndarray:
        """Shape (size, size), by row from the bottom and by column: 0 for empty, 1 for black and 2 for white."""
        fields = self.fields(state)
        return self._coloured(fields["mine"], fields["theirs"], fields["player"])

    def history(self, state: bytes) -> tuple[np.ndarray, int, list[int]]:
        """The stones that the game started with, the player who moved first, and the moves since."""
        fields, stride = self.fields(state), rules.stride_for(self.size)
        player = (int(fields["player"]) + int(fields["plies"])) % 2
        cells = fields["history"][: fields["plies"]] & rules.PASS_CELL
        moves = np.where(cells == rules.PASS_CELL, self.pass_move, cells // stride * self.size + cells % stride)
        return self._coloured(fields["first_mine"], fields["first_theirs"], player), player, moves.tolist()

    def score(self, state: bytes) -> float:
        """Black's lead, after komi, if the game ended now."""
        fields = self.fields(state)
        return rules.area_lead(fields) * (-1 if fields["player"] else 1) - self.komi

    def encode(self, state: bytes) -> np.ndarray:
        """Shape (5, size, size): the mover's stones, the other side's, the legal points, a pass, and White's turn.

        The last two planes are all ones or all zeros.
        """
        fields = self.fields(state)
        flags = [np.full(self._cells.shape, bool(fields[name])) for name in ("passes", "player")]
        return np.array([*(self._plane(fields[name]) for name in ("mine", "theirs", "legal")), *flags], np.float32)

    def write(self, state: Any, row: np.ndarray) -> None:
        super().write(state, row)
        if (size := state[self.state_type.fields["side_length"][1]]) != self.size:  # type: ignore[index]
            raise InputError(f"expected a state of {self.name}, got one of size {size}")

    def format(self, state: bytes) -> str:
        """The moves. Unless they start from an empty board with Black, the first board comes before them."""
        stones, player, moves = self.history(state)
        board = [format_board(stones, player)] if player or stones.any() or not moves else []
        return " ".join(board + [point_name(move, self.size) for move in moves])

    def parse(self, text: str) -> bytes:
        """What `format` writes, as in "E5 C4 pass", or one game in SGF."""
        if text.lstrip().startswith("("):
            record = GoRecords(self).parse(text)
            return self.after(record.start, record.moves)
        words, start, moves = words_of(text), self.start(), []
        if words and "/" in words[0]:
            start, words = self.set_up(*parse_board(words[0], "".join(words[1:2]), self.size)), words[2:]
        try:
            for word in words:
                moves.append(parse_point(word, self.size))
        except NotationError as error:
            raise NotationError(f"move {len(moves) + 1}: {error}") from None
        return self.after(start, moves)

    def format_move(self, state: bytes, move: int) -> str:
        return point_name(move, self.size) if 0 <= move <= self.pass_move else f"the move {move}"

    def parse_move(self, state: bytes, text: str) -> int:
        self.play(state, move := parse_point(text, self.size))
        return move

    def side_name(self, player: int) -> str:
        return "white" if player else "black"

    def format_result(self, state: bytes, player: int) -> str:
        return score_text(self.score(state))

    def render(self, state: bytes) -> str:
        return f"{pictures.as_text(self.stones(state))}\n{self._caption(state)}"

    def render_in_terminal(self, state: bytes, last_move: int | None) -> Any:
        return pictures.for_terminal(self.stones(state), last_move, self._caption(state))

    def draw(self, state: bytes) -> Any:
        return pictures.as_drawing(self.stones(state), self.moves(state))

    def _caption(self, state: bytes) -> str:
        fields = self.fields(state)
        turn = f"{self.side_name(fields['player'])} to move{' after a pass' if fields['passes'] else ''}"
        return f"X black, O white, komi {self.komi:g}; {turn if fields['count'] else score_text(self.score(state))}"

    def _plane(self, words: np.ndarray) -> np.ndarray:
        return np.unpackbits(words.astype("<u8").view(np.uint8), bitorder="little")[self._cells]

    def _coloured(self, mine: np.ndarray, theirs: np.ndarray, player: int) -> np.ndarray:
        black, white = (theirs, mine) if player else (mine, theirs)
        return (BLACK * self._plane(black) + WHITE * self._plane(white)).astype(np.int8)

    def _refusal(self, state: bytes, move: Any) -> str:
        """Why a move is illegal."""
        if not isinstance(move, int | np.integer) or not 0 <= move <= self.pass_move:
            return f"a move of {self.name} is a whole number from 0 to {self.pass_move}, got {move!r:.40}"
        fields, stones = self.fields(state), self.stones(state)
        if fields["passes"] == 2:
            reason = "two passes have ended the game"
        elif not fields["count"]:
            reason = f"the game has reached its limit of {fields['plies']} moves"
        elif stones.flat[move]:
            reason = "the point is taken"
        elif move in self.moves(self.set_up(stones, int(fields["player"]))):
            reason = "it would repeat an earlier position (ko)"
        else:
            reason = "it would be suicide"
        return f"{self.side_name(fields['player'])} cannot play {point_name(int(move), self.size)}: {reason}"
