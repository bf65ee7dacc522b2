import gymnasium as gym
import numpy as np
import pytest

from agents import MGSS2
from dtsearch_env import Calibration, Layout, calibrate
from dtsearch_env.games.othello import oracle
from dtsearch_env.games.othello.bank import Positions
from dtsearch_env.search.influence import log_influence
from dtsearch_env.search.voc import EXACT, assess, benefit_of
from othello import Board, InputError, StorageError
from othello.bitboard import canonical
from othello.evaluator import Evaluator
from othello.search import alphabeta
from tests.oracles.games import minimax, random_board


def make(**options):
    return gym.make("OthelloMeta-v0", **options).unwrapped


def random_episode(env, seed, steps=40, **options):
    rng = np.random.default_rng(seed)
    observation, info = env.reset(seed=seed, options=options)
    observations, total, done = [observation], 0.0, False
    while not done:
        assert set(info) == {"action_mask"}
        allowed = np.flatnonzero(info["action_mask"])[1:]
        observation, reward, done, _, info = env.step(
            rng.choice(allowed) if len(allowed) and len(observations) <= steps else 0
        )
        observations.append(observation)
        total += reward
    return np.array(observations), total, info


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"reward": "terminal"},
        {"node_cost": (0.001, 0.1)},
        {"slots": "all", "max_nodes": 64},
        {"slots": 1},
        {"q": "rich", "ordering": "plausible"},
    ],
)
def test_rewards_sum_to_the_return_formula(options):
    env, bank = make(**options), Positions.of(None, "train")
    for index in range(25):
        observations, total, info = random_episode(env, index, 60, index=index)
        values, successors = bank.values(index), len(bank.board(index).legal_moves())
        assert info["regret"] == values.max() - values[info["move"]]
        assert total == pytest.approx(
            info["stop_regret"] - info["regret"] - env.node_cost * (info["nodes"] - successors)
        )
        assert np.abs(observations).max() <= 1
        assert (info["stop_reason"] == "node_cap") == (info["nodes"] == env.max_nodes)


def test_the_belief_reward_needs_no_oracle(monkeypatch):
    monkeypatch.setattr("dtsearch_env.games.othello.bank.cached_label", None)
    env = make(reward="belief", positions=[random_board(0, 20)])
    env.reset(seed=0)
    before = env.tree()[0].value
    _, total, info = random_episode(env, 0)
    assert total == pytest.approx(env.tree()[0].value - before - 40 * 0.01)
    assert "regret" not in info


def test_the_oracle_reaches_no_observation():
    bank = Positions.of(None, "train").take(np.arange(20))
    flipped = Positions(bank.boards, np.where(bank.labels == oracle.ILLEGAL, bank.labels, -bank.labels))
    runs = [[random_episode(make(positions=source), seed) for seed in range(10)] for source in (bank, flipped)]
    assert all(np.array_equal(one[0], other[0]) for one, other in zip(*runs, strict=True))
    assert [run[1] for run in runs[0]] != [run[1] for run in runs[1]]


@pytest.mark.parametrize("options", [{}, {"ordering": "plausible", "q": "rich"}])
def test_a_fully_expanded_tree_backs_up_to_minimax(options):
    env, passes = make(**options), 0
    for seed in range(12):
        board = random_board(seed, 55)
        random_episode(env, seed, 4_000, board=board)
        tree = env.tree()
        assert tree.root_values == {move: -minimax(board.play(move), 9, None) for move in board.legal_moves()}
        passes += sum(
            node.board.turn == tree[node.parent].board.turn
            for node in list(tree)[1:]
            if node.untried == 0 and not node.board.is_over()
        )
    assert passes > 0


def test_cached_rankings_equal_ones_worked_out_afresh():
    env = make()
    constants = env.batch.options.kind.influence.constants[0]
    for seed in range(60):
        random_episode(env, seed, 3 * seed)
        nodes, slots = env.nodes_made().copy(), [slot for slot in env.tree().slots if slot]
        nodes["threshold"], nodes["assessed"] = np.nan, 0
        assess(nodes, EXACT)
        open_nodes = [index for index in range(1, nodes["size"][0]) if nodes["remaining"][index]]
        benefits = {index: benefit_of(nodes, index, EXACT)[0] for index in open_nodes}
        by_voc = sorted(filter(benefits.get, open_nodes), key=lambda index: -benefits[index])[:8]
        influences = sorted(
            (log_influence(constants, nodes, index) for index in open_nodes if index not in by_voc), reverse=True
        )
        assert slots[: len(by_voc)] == by_voc
        rest = [log_influence(constants, nodes, index) for index in slots[len(by_voc) :]]
        assert rest == pytest.approx(influences[: 16 - len(by_voc)], abs=1e-3)


def test_successor_order_depends_on_the_seed_and_the_position_alone():
    def first_replies(seed, actions):
        env = make(slots="all", max_nodes=64)
        env.reset(seed=seed, options={"index": 0})
        for action in actions:
            env.step(action)
        return {node.parent: node.move for node in env.tree() if node.depth == 2}

    assert first_replies(0, [1, 2]) == first_replies(0, [2, 1])
    assert any(first_replies(seed, [1, 2]) != first_replies(0, [1, 2]) for seed in range(1, 5))


def test_a_masked_action_stops_or_raises():
    env, strict = make(), make(strict=True)
    env.reset(options={"board": Board()})
    strict.reset(options={"board": Board()})
    _, reward, done, _, info = env.step(16)
    assert (reward, done, info["invalid_action"]) == (0.0, True, True)
    with pytest.raises(InputError, match="masked"):
        strict.step(16)
    assert not strict.step(1)[2]


def test_raw_and_custom_observations():
    full, raw = (random_episode(make(observation=kind), 0)[0] for kind in ("analytic", "raw"))
    assert np.array_equal(Layout().column(full, "root_gap"), Layout(raw=True).column(raw, "root_gap"))
    with pytest.raises(InputError, match="length"):
        MGSS2().predict(raw)
    counts = random_episode(make(observation=len, observation_space=gym.spaces.Discrete(4_098)), 0, 3)[0]
    assert np.diff(counts).tolist() == [1, 1, 1, 0]


def test_a_users_evaluator_with_its_own_calibration(tmp_path):
    def mobility(board):
        return float(len(board.legal_moves()))

    calibrate(mobility, games=50).save(tmp_path / "mine.npz")
    env = make(evaluator=mobility, calibration=tmp_path / "mine.npz")
    env.reset(seed=0, options={"board": "f5"})
    for node in list(env.tree())[1:]:
        assert -node.value == pytest.approx(node.untried + env.calibration.offset[58, node.untried])
    with pytest.raises(InputError, match="of another"):
        make(evaluator=mobility, calibration=Calibration.shipped())


@pytest.mark.parametrize(
    "options",
    [
        {"node_cost": -1},
        {"node_cost": np.nan},
        {"node_cost": (0.1, 0.01)},
        {"slots": 0},
        {"slots": 257},
        {"max_nodes": 10**9},
        {"reward": "x"},
        {"split": "x"},
        {"positions": []},
        {"positions": ["X" * 64 + "O"]},
        {"observation": len},
        {"q": "x"},
        {"evaluator": 3},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        make(**options)


def test_the_shipped_bank():
    train, test = Positions.of(None, "train"), Positions.of(None, "test")
    assert (len(train), len(test)) == (40_000, 20_000)
    rows = np.concatenate([train.boards, test.boards])
    assert len({canonical(row["mover"], row["other"]) for row in rows}) == 60_000
    for index in range(12):
        board = test.board(index)
        assert test.values(index).max() == alphabeta(board, 8 if board.empties > 12 else 60).value
        assert np.array_equal(test.labels[index], oracle.label(board, Evaluator.shipped()))


def test_a_damaged_label_is_worked_out_again(tmp_path, monkeypatch):
    monkeypatch.setattr(oracle, "cache_folder", lambda: tmp_path)
    board = random_board(0, 50)
    expected = oracle.cached_label(board)
    (file,) = tmp_path.glob("labels/*/*")
    file.write_bytes(file.read_bytes()[:-1] + b"?")
    assert np.array_equal(oracle.cached_label(board), expected)


def test_a_damaged_or_foreign_bank_is_refused(tmp_path):
    (tmp_path / "damaged.npz").write_bytes(b"PK\3\4 cut short")
    Calibration.shipped().save(tmp_path / "foreign.npz")
    for name in ("damaged.npz", "foreign.npz"):
        with pytest.raises(StorageError, match="expected a dtsearch bank"):
            make(positions=tmp_path / name)
