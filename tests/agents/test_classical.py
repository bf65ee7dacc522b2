import itertools
import math
import pickle
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest

from agents import AlphaBeta, make
from agents.best_first import BestFirstMinimax
from agents.uct import UCT
from othello import PASS, Board, InputError, StorageError
from othello.evaluator import Evaluator
from othello.search import PrincipalVariationSearch, alphabeta, probcut
from othello.search.probcut import ProbCutModel
from tests.oracles.games import minimax, random_board
from train.fitting.probcut import fit_probcut

BOARDS = [random_board(seed, plies) for seed, plies in enumerate([4, 12, 20, 28, 35, 44, 50, 52, 53, 54, 55, 56, 57])]
EVALUATOR = Evaluator.shipped()
PINNED = Path(__file__).parents[1] / "pinned" / "probcut-1.npz"
BUDGETED = [AlphaBeta, BestFirstMinimax, UCT]


@pytest.mark.parametrize("keep", [True, False])
@pytest.mark.parametrize("depth", [1, 2, 3, 4, 5])
def test_without_probcut_the_value_is_plain_alphabetas_all_through_a_game(depth, keep):
    player, board = AlphaBeta(depth, search="pvs", keep_successors=keep), random_board(depth, 6)
    while not board.is_over():
        analysis = player.analyze(board)
        if analysis.stop_reason != "forced":
            value = alphabeta(board, depth, "none").value
            assert analysis.values == {analysis.move: value}
            assert PrincipalVariationSearch().move_values(board, depth)[analysis.move] == value
        board = board.play(analysis.move)


@pytest.mark.parametrize("board", [board for board in BOARDS if board.empties <= 10])
def test_with_nodes_to_spare_the_endgame_is_exact_in_spite_of_probcut(board):
    analysis = AlphaBeta(nodes=10**6).analyze(board)
    assert analysis.stop_reason == "solved"
    assert analysis.values[analysis.move] == alphabeta(board, 60).value


def test_each_refinement_saves_nodes():
    specs = ["ordering=none", "ordering=evaluator", "search=pvs", "probcut=1.5"]
    nodes = [sum(make(f"alphabeta:depth=6,{spec}").choose(board).nodes for board in BOARDS[:5]) for spec in specs]
    assert all(more > 1.5 * fewer for more, fewer in itertools.pairwise(nodes))


@pytest.mark.filterwarnings("ignore:ProbCut")
@pytest.mark.parametrize("kind", BUDGETED)
@pytest.mark.parametrize("budget", [30, 300])
def test_every_evaluation_is_a_counted_node_within_the_budget(kind, budget):
    calls = []
    player = kind(nodes=budget, evaluator=lambda board: calls.append(board) or EVALUATOR(board))
    for board in BOARDS[:5]:  # no game ends within reach, so each node is a call
        calls.clear()
        assert player.choose(board).nodes == len(calls) <= budget


@pytest.mark.parametrize("kind", BUDGETED)
@pytest.mark.parametrize("budget", [1, 2, 500])
def test_a_choice_is_legal_and_repeatable(kind, budget):
    player = kind(nodes=budget)
    for board in BOARDS:
        choice = player.choose(board)
        assert choice.move in board.legal_moves()
        assert choice == player.choose(board) == kind(nodes=budget).choose(board)
    assert pickle.loads(pickle.dumps(player)).choose(BOARDS[0]) == player.choose(BOARDS[0])


def test_the_table_lasts_for_a_game_and_no_longer():
    def two_plies_on(forget):
        player = AlphaBeta(6, search="pvs")
        board = BOARDS[2].play(player.choose(BOARDS[2]).move)
        board = board.play(alphabeta(board, 5).move)
        if forget:
            player.new_game()
        return player.choose(board).nodes, AlphaBeta(6, search="pvs").choose(board).nodes

    kept, fresh = two_plies_on(forget=False)
    assert kept < fresh
    assert two_plies_on(forget=True) == (fresh, fresh)


@dataclass
class Node:
    """For the slow twins. Values are Black's."""

    board: Board
    children: dict = field(default_factory=dict)
    seen: list = field(default_factory=list)

    def __post_init__(self):
        self.board = self.board.play(PASS) if self.board.must_pass() else self.board
        self.side = 1 if self.board.black_to_move else -1
        self.static = self.side * minimax(self.board, 0, EVALUATOR)

    def value(self):
        return self.best().value() if self.children else self.static

    def best(self):
        return max(self.children.values(), key=lambda child: self.side * child.value())


@pytest.mark.parametrize("board", BOARDS)
def test_best_first_equals_its_slow_twin(board):
    root = leaf = Node(board)
    nodes = 0
    while (moves := leaf.board.legal_moves()) and nodes + len(moves) <= 120:
        leaf.children = {move: Node(leaf.board.play(move)) for move in moves}
        nodes, leaf = nodes + len(moves), root
        while leaf.children:
            leaf = leaf.best()
    analysis = BestFirstMinimax(120).analyze(board)
    assert analysis.nodes == nodes
    assert analysis.values == {move: root.side * child.value() for move, child in root.children.items()}


def visit(node, exploration, reluctance):
    bonus = exploration * math.sqrt(math.log(max(len(node.seen), 1)))
    bounds = {
        move: node.side * np.mean(child.seen) + bonus / math.sqrt(len(child.seen))
        for move, child in reversed(node.children.items())
    }
    untried = [move for move in EVALUATOR.plausible_moves(node.board) if move not in node.children]
    if untried and (not bounds or node.side * np.mean(node.seen) - reluctance + bonus >= max(bounds.values())):
        child = node.children[untried[0]] = Node(node.board.play(untried[0]))
        child.seen.append(value := child.static)
    else:
        value = visit(node.children[max(bounds, key=bounds.get)], exploration, reluctance) if bounds else node.static
    node.seen.append(value)
    return value


@pytest.mark.parametrize("reluctance", [3.1, -1000])
@pytest.mark.parametrize("board", BOARDS[1:8])
def test_uct_equals_its_slow_twin(board, reluctance):
    def size(node):
        return sum(1 + size(child) for child in node.children.values())

    root = Node(board)
    while size(root) < 80 and len(root.seen) < 320:
        visit(root, 7.3, reluctance)
    analysis = UCT(80, 7.3, reluctance).analyze(board)
    means = {move: root.side * np.mean(child.seen) for move, child in root.children.items()}
    assert analysis.values == pytest.approx(means)
    assert len(root.children[analysis.move].seen) == max(len(child.seen) for child in root.children.values())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("nodes=0", "nodes must"),
        ("probcut=-1", "probcut must"),
        ("search=mtd", "search must"),
        ("nodes=9,search=textbook", "need search=pvs"),
        ("search=pvs,ordering=none", "ordering is for"),
        ("nodes=9,model=3", "model must"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        make(f"alphabeta:{options}")


def test_the_shipped_regressions_are_for_the_shipped_evaluator():
    assert ProbCutModel.shipped().fingerprint == EVALUATOR.fingerprint
    with pytest.warns(UserWarning, match="another evaluator"):
        AlphaBeta(nodes=10, evaluator=lambda board: 0.0)


def test_a_small_fit_on_other_games_agrees_with_the_shipped_one(tmp_path):
    fit_probcut(seed=5, games=12).save(tmp_path / "probcut.npz")
    small, shipped = (
        ProbCutModel.of(source).lines[:, :, probcut.STATIC, probcut.SIGMA]
        for source in (tmp_path / "probcut.npz", None)
    )
    assert 0.7 < np.median(small / shipped) < 1.2
    ProbCutModel(np.zeros(probcut.SHAPE, np.float32), None).save(tmp_path / "flat.npz")
    with pytest.raises(StorageError, match="rising"):
        AlphaBeta(nodes=10, model=tmp_path / "flat.npz")


def test_the_pinned_regressions_open():
    assert ProbCutModel.load(PINNED).lines[0, 0, probcut.STATIC, probcut.SIGMA] == pytest.approx(3.86 * 128, abs=1)
