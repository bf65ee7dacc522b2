"""Labelling many positions, with progress and workers, and which positions an oracle can take."""

import functools
import re
import sys
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dtsearch.measure.sample import MAX_EPISODES
from dtsearch.runs import Runner
from dtsearch_core.errors import InputError, check_choice, check_integer
from dtsearch_core.seeds import seed_word
from dtsearch_env.games.othello.bank import Positions
from dtsearch_env.games.othello.oracle import MOST_SOLVED_EMPTIES, ORACLES, QUICKLY_SOLVED, cached_label
from othello import Board
from othello.bitboard import SQUARES

_DEFAULT_NOTE = (
    f"Using only positions with {QUICKLY_SOLVED[0]} to {QUICKLY_SOLVED[-1]} empty squares. "
    f"With --empties, the exact oracle takes up to {MOST_SOLVED_EMPTIES}."
)
Labeller = Callable[[Board], np.ndarray]


def empties_for(oracle: str, text: str | None) -> range | None:
    """What `--empties` means under an oracle. None is any number. A default that leaves some out says so."""
    is_exact = check_choice("oracle", oracle, ORACLES) == "exact"
    if text is None:
        if is_exact:
            print(_DEFAULT_NOTE, file=sys.stderr)
        return QUICKLY_SOLVED if is_exact else None
    found = re.fullmatch(r"\s*(\d{1,2})\s*(?:[-–]\s*(\d{1,2})\s*)?", text)
    empties = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
    if not empties or empties[-1] > Board().empties:
        raise InputError(f"--empties must be a number up to 60 or a rising range, such as 14 or 13-16, got {text!r}")
    if is_exact and empties[-1] > MOST_SOLVED_EMPTIES:
        raise InputError(f"the exact oracle takes at most {MOST_SOLVED_EMPTIES} empty squares, got --empties {text}")
    return empties


def labelled(runner: Runner, boards: Sequence[Board], labeller: Labeller) -> Positions:
    rows = runner.map(functools.partial(_label_each, labeller), boards, "labels")
    return Positions.from_boards(boards, np.fromiter(rows, (np.int16, (SQUARES,))))


def _label_each(labeller: Labeller, boards: Sequence[Board]) -> Iterator[np.ndarray]:
    return map(labeller, boards)


def solved_sample(runner: Runner, positions: Positions, episodes: int, seed: int) -> Positions:
    """As many of the positions as the episodes can use, drawn at random, with exact labels, which are cached."""
    count = check_integer("episodes", episodes, 1, MAX_EPISODES)
    chosen = np.random.default_rng(seed_word(seed)).permutation(len(positions))[:count]
    boards = [positions.board(index) for index in chosen]
    return labelled(runner, boards, functools.partial(cached_label, oracle="exact"))
