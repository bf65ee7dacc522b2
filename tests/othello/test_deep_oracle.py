"""The deep oracle: its network against NumPy, its search against minimax, and its values against the solver."""

import signal
import subprocess
import sys

import numpy as np
import pytest

from dtsearch_core.errors import StorageError
from othello import PASS, Board, parse_transcript
from othello.bitboard import Bits, legal_moves, transform
from othello.evaluator import SHIPPED_FILE as PLAYERS_EVALUATOR
from othello.oracle import Network, Oracle, Settings, deep_fingerprint, deep_move_values, features
from othello.oracle.network import evaluate
from othello.oracle.search import best_move, new_tools
from othello.search import PrincipalVariationSearch
from othello.solver import exact_move_values
from tests.oracles.games import minimax, random_board
from tests.othello.samples import BLACK_MUST_PASS, WIPEOUT


def static_value(board):
    return evaluate(Network.shipped().weights, *board.bits, Bits(legal_moves(*board.bits)))


def entries_of(board):
    entries = np.zeros(features.FEATURES, np.uint32)
    features.read_features(*board.bits, Bits(legal_moves(*board.bits)), entries.astype(np.uint16), entries)
    return entries.reshape(4, -1)


def image_of(board, symmetry):
    return Board.from_bits(*(transform(bits, symmetry) for bits in board.bits), board.black_to_move)


@pytest.mark.parametrize("plies", range(4, 54, 7))
def test_the_network_is_its_formula(plies):
    board = random_board(plies, plies)
    mover, other = map(int, board.bits)
    cells = np.array([(mover >> square & 1) + 2 * (other >> square & 1) for square in range(64)]).reshape(8, 8)
    table, heads = Network.shipped().weights
    sums = np.zeros((4, 16))
    for turn, entries in enumerate(entries_of(board)):
        start = 0
        for entry, shape in zip(entries, map(parse_transcript, features.SHAPES.values()), strict=False):
            assert entry == start + np.rot90(cells, turn).ravel()[shape] @ 3 ** np.arange(len(shape))
            start += 3 ** len(shape)
        sums += np.roll(table.reshape(-1, 4, 16)[entries].sum(axis=0), turn, axis=0)
    sums, head = sums.ravel() / 2**8, heads[(board.empties - 6) // 4]
    weights = head["hidden_weights"].swapaxes(1, 2).reshape(64, 16) / 2**10
    hidden = (sums.clip(0) @ weights + head["hidden_biases"] / 2**18).clip(0)
    discs = 16 * (hidden @ head["output_weights"] / 2**10 + sums @ head["direct_weights"] / 2**12)
    assert static_value(board) / 128 == pytest.approx(discs, abs=0.05)


def test_mirrored_patterns_share_their_weights():
    board = random_board(3, 30)
    stored = [
        sorted(features.shared_blocks()[entries_of(image_of(board, symmetry))[:, : features.PATTERNS], 0].ravel() // 4)
        for symmetry in range(8)
    ]
    assert all(entries == stored[0] for entries in stored)


@pytest.mark.parametrize(("plies", "depth"), [(6, 3), (20, 3), (33, 3), (44, 4)])
def test_without_probcut_the_search_is_minimax(plies, depth):
    board = random_board(plies, plies)
    value, move = best_move(new_tools(Network.shipped(), 10**6, 12), *board.bits, depth)
    assert value == minimax(board, depth, static_value) == -minimax(board.play(move), depth - 1, static_value)


def test_the_search_alone_finds_the_solvers_values():
    searcher = Oracle(Network.shipped(), Settings(exact_empties=0))
    for seed in range(12):
        board = random_board(seed, 48 + seed % 6)
        assert searcher.move_values(board) == exact_move_values(board)


def test_the_selective_search_is_nearer_the_solver_than_the_players_depth_8():
    searcher, rival = Oracle(Network.shipped(), Settings(exact_empties=0)), PrincipalVariationSearch()
    errors = []
    for seed in range(8):
        board = random_board(seed, 44)
        exact, found = exact_move_values(board), (searcher.move_values(board), rival.move_values(board, 8))
        errors += [[abs(values[move] - exact[move]) for values in found] for move in exact]
    ours, theirs = np.mean(errors, axis=0)
    assert ours < theirs / 2


def test_the_last_eighteen_squares_are_solved():
    board = random_board(5, 42)
    assert deep_move_values(board.to_obf()) == exact_move_values(board)


def test_every_image_of_a_board_has_the_same_values():
    board = random_board(1, 20)
    values = deep_move_values(board)
    assert list(values) == board.legal_moves()
    assert all((128 * value).is_integer() for value in values.values())
    for symmetry in (1, 6, 7):
        moved = {transform(Bits(1 << move), symmetry).bit_length() - 1: value for move, value in values.items()}
        assert deep_move_values(image_of(board, symmetry)) == moved


def test_passes_and_finished_games():
    board = Board.from_transcript(BLACK_MUST_PASS)
    assert deep_move_values(board) == {PASS: -max(deep_move_values(board.play(PASS)).values())}
    assert deep_move_values(WIPEOUT) == {}
    assert deep_move_values(WIPEOUT[:-3])[parse_transcript(WIPEOUT)[-1]] == 64


def test_the_fingerprint_follows_weights_and_settings(tmp_path):
    Network.shipped().save(tmp_path / "same.npz")
    assert Oracle(Network.load(tmp_path / "same.npz")).fingerprint == deep_fingerprint()
    blocks, heads = np.load(tmp_path / "same.npz")["blocks"], Network.shipped().weights[1].copy()
    assert Oracle(Network(blocks, heads)).fingerprint == deep_fingerprint()
    others = [Oracle(Network(blocks // 2, heads)), Oracle(Network.shipped(), Settings(confidence=1))]
    heads["hidden_biases"][3, 3] += 1
    others.append(Oracle(Network(blocks, heads)))
    assert len({deep_fingerprint(), *(oracle.fingerprint for oracle in others)}) == 4


def test_another_kind_of_file_is_refused():
    with pytest.raises(StorageError, match="expected a dtsearch oracle network file"):
        Network.load(PLAYERS_EVALUATOR)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_ctrl_c_stops_an_endless_search():
    deep_move_values(Board())
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
    try:
        with pytest.raises(KeyboardInterrupt):
            Oracle(Network.shipped(), Settings(evaluations=10**15)).move_values(random_board(0, 12))
    finally:
        signal.signal(signal.SIGVTALRM, previous)


def test_importing_othello_leaves_the_oracle_out():
    subprocess.run([sys.executable, "-c", "import sys, othello; sys.exit('othello.oracle' in sys.modules)"], check=True)
