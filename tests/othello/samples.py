"""Games and boards of our own for the tests of rules, files and the solver."""

import random
import struct

from hypothesis import strategies as st

from othello import PASS, Board, Game

BLACK_MUST_PASS = "e6 f6 c4 c5 c6 d6 g7 f4 g4 g6 e7 h8 h6 g5 g8 f8"
WIPEOUT = "e6 f4 e3 f6 g5 d6 e7 f5 c5"  # Black takes every disc


def random_game(seed, plies=200, start=None, **details):
    rng, moves = random.Random(seed), []
    board = start = start or Board()
    while len(moves) < plies and not board.is_over():
        moves.append(rng.choice(board.legal_moves()))
        board = board.play(moves[-1])
    return Game(moves, start, **details)


def board_of(cells, black_to_move=True):
    return Board.from_obf("".join(cells) + (" X" if black_to_move else " O"))


# Any arrangement of discs, whether or not a game can reach it.
any_boards = st.builds(board_of, st.lists(st.sampled_from("XO-"), min_size=64, max_size=64), st.booleans())


def wthor_bytes(games, size=8):
    """A WTHOR file of 2024 in which player 1 has Black against player 2 in tournament 1."""
    content = struct.pack("<4BIHH4B", 20, 24, 1, 31, len(games), 0, 2024, size, 0, 22, 0)
    for game in games:
        codes = bytes(11 + 10 * (move // 8) + move % 8 for move in game.moves if move != PASS)
        content += struct.pack("<3H2B60s", 1, 1, 2, 32 + (game.score or 0) // 2, 0, codes)
    return content


def wthor_names(width, *names):
    header = struct.pack("<4BIH6x", 20, 24, 1, 31, 0, len(names))
    return header + b"".join(name.encode("latin-1").ljust(width, b"\0") for name in names)


SAVES = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no bom": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \t\n\n").rstrip(),
    "comments": lambda text: "% f5d6c3d3\n" + text.replace("\n", "\n# see [1] (;GM[\n"),
    "fenced": lambda text: f"```\n{text}```\n",
    "coloured": lambda text: "\x1b[1;32m" + text.replace("\n", "\x1b[0m\n"),
    "title": lambda text: "Club games after f5 d6 (2024)\n-------------\n" + text,
    "framed title": lambda text: "-------- Club games --------\n" + text,
    "numbered title": lambda text: "2024 club night\n" + text,
}
