"""Positions as text: GNU Backgammon's position id, then the dice, then the side if it is white."""

import base64
import re
import string

import numpy as np

from dtsearch_core.errors import NotationError
from dtsearch_env.games.backgammon.board import BAR, BOARD_SIZE, CHECKERS, HOME, OFF, OTHER, ROLLS, START
from dtsearch_env.games.backgammon.hooks import OPENING, UNROLLED

SIDES = "black", "white"
_ID_LENGTH, _MATCH_ID_LENGTH, _ID_BYTES = 14, 12, 10
_ALPHABET = frozenset(string.ascii_letters + string.digits + "+/")
_LABELS = re.compile(r"gnu\s*(backgammon|bg)(\s*id)?:?\s|(position|match)\s*id\s*:", re.IGNORECASE)
_DICE = re.compile(r"([1-6])[-,\s]?([1-6]):?")
_ROLL_OF = {dice: roll for roll, (high, low) in enumerate(ROLLS.tolist()) for dice in ((high, low), (low, high))}
_EXAMPLE = "a position id and the dice, as in '4HPwATDgc/ABMA 62'"


def format_roll(roll: int) -> str:
    return "{}{}".format(*ROLLS[roll])


def parse_roll(text: str) -> int:
    if not (dice := _DICE.fullmatch(text.strip())):
        raise NotationError(f"expected two dice from 1 to 6, as in '62' or '6-2', got {text[:40]!r}")
    return _ROLL_OF[int(dice[1]), int(dice[2])]


def position_id(board: np.ndarray) -> str:
    """Each point is a 1 for each checker and then a 0, the waiting side first. The bits go into base 64."""
    counts = board[OTHER + 1 : OTHER + BAR + 1].tolist() + board[1 : BAR + 1].tolist()
    bits = "".join("1" * count + "0" for count in counts)
    return base64.b64encode(int(bits[::-1], 2).to_bytes(_ID_BYTES, "little")).decode()[:_ID_LENGTH]


def format_position(board: np.ndarray, player: int, roll: int) -> str:
    dice = "opening" if roll == OPENING else "" if roll == UNROLLED else format_roll(roll)
    return " ".join(filter(None, (position_id(board), dice, SIDES[1] * player)))


def parse_position(text: str) -> tuple[np.ndarray, int, int]:
    """The board, the player and the roll. A match id may stand for the dice, as GNU Backgammon copies it."""
    words = _LABELS.sub(" ", text[:200]).replace(":", " ").split()
    if not words:
        raise NotationError(f"expected {_EXAMPLE}, got {text[:40]!r}")
    board, player = _board_of(words.pop(0)), 0
    if words and words[-1].lower() in SIDES:
        player = SIDES.index(words.pop().lower())
    if not words:
        return board, player, UNROLLED
    if words == ["opening"]:
        if (board != START).any():
            raise NotationError(f"only the starting position, {position_id(START)}, has an opening roll")
        return board, player, OPENING
    is_match_id = len(words) == 1 and len(words[0]) == _MATCH_ID_LENGTH
    roll = _roll_in_match_id(words[0]) if is_match_id else parse_roll(" ".join(words))
    if roll != UNROLLED and board[OTHER + OFF] == CHECKERS:
        raise NotationError(f"the game is over in {position_id(board)}, so it can have no dice")
    return board, player, roll


def _bits_of(word: str, name: str) -> int:
    for place, letter in enumerate(word, start=1):
        if letter not in _ALPHABET:
            raise NotationError(
                f"{name} {word!r}, character {place}: expected a letter, a digit, + or /, got {letter!r}"
            )
    return int.from_bytes(base64.b64decode(word + "=" * (-len(word) % 4)), "little")


def _roll_in_match_id(word: str) -> int:
    bits = _bits_of(word, "match id")
    dice = bits >> 15 & 7, bits >> 18 & 7
    if any(dice) and dice not in _ROLL_OF:
        raise NotationError(f"match id {word!r}: expected dice from 1 to 6, found {dice[0]} and {dice[1]}")
    return _ROLL_OF.get(dice, UNROLLED)


def _board_of(word: str) -> np.ndarray:
    if len(word) != _ID_LENGTH:
        raise NotationError(f"expected {_EXAMPLE}; {word[:40]!r} has {len(word)} characters, not {_ID_LENGTH}")
    counts = [len(run) for run in f"{_bits_of(word, 'position id'):0{8 * _ID_BYTES + 2 * BAR}b}"[::-1].split("0")]
    board = np.zeros(BOARD_SIZE, np.int8)
    for side, name, own in ((OTHER, "waiting side", counts[:BAR]), (0, "side on roll", counts[BAR : 2 * BAR])):
        if sum(own) > CHECKERS:
            raise NotationError(f"position id {word!r}: the {name} has {sum(own)} checkers, more than {CHECKERS}")
        board[side : side + BAR + 1] = CHECKERS - sum(own), *own
    if any(counts[2 * BAR :]):
        raise NotationError(f"position id {word!r}: it has checkers past the last point")
    if fault := _fault_of(board):
        raise NotationError(f"position id {word!r}: {fault}")
    return board


def _fault_of(board: np.ndarray) -> str | None:
    for point in range(1, BAR):
        if board[point] and board[OTHER + BAR - point]:
            return f"both sides have checkers on the mover's point {point}"
    if board[OFF] == CHECKERS:
        return "the side on roll has no checkers left"
    if all(board[side + BAR] and board[side + 1 : side + HOME + 1].min() > 1 for side in (0, OTHER)):
        return "both sides are on the bar against closed boards, so neither can ever move"
    return None
