"""The one tuner: its compiled games, its search for constants, and its files."""

import json
import math
import zipfile

import numpy as np
import pytest
from typer.testing import CliRunner

import agents
from agents.mgssx_constants import TABLES, cost_of
from dtsearch.cli import app
from dtsearch_core import memory
from dtsearch_core.constants import LEVEL, Constant, TunedConstants, starts_of
from dtsearch_core.seeds import Bits, mix
from othello import InputError, StorageError
from tests.conftest import PROJECT
from train.commands.tune import SHIPPED_SCHEDULES
from train.fitting.search import budgets
from train.fitting.search.budgets import Tuning
from train.fitting.search.constants import tune_constants
from train.fitting.search.games import MOVES_A_GAME, NOW, SelfPlay, new_game, open_game
from train.fitting.search.pipeline import TuneSettings, tune_search

SPECS = {"mgssx": f"mgssx:cost={cost_of(60)}", "blend": f"mgssx:cost={cost_of(60)},backup=blended"}
SPECS |= {"uct": "uct:nodes=60", "flat": "alphabeta:nodes=60"}
SPECS |= {"gumbel": "gumbel:nodes=60", "alphabeta": "alphabeta:nodes=60,paced=true"}


def tune(folder, *options):
    return CliRunner().invoke(app, ["tune", "--out", str(folder), *options], catch_exceptions=False)


@pytest.mark.parametrize("part", budgets.PLAYERS)
def test_a_compiled_game_is_the_game_that_the_players_play_by_their_files(part, tmp_path):
    player, key, rng = budgets.maker(part, None)[0](60), 5, np.random.default_rng(0)
    pair, files = [], [tmp_path / "first.npz", tmp_path / "second.npz"]
    for file in files:
        values = player.starts()
        for name, (_, step, low, high) in player.table.items():
            values[name] = np.clip(values[name] + (name != LEVEL) * step * rng.choice([-1, 1]), low, high)
        TunedConstants.of(part, {60: values}).save(file, {})
        pair.append(values)
    discs, nodes = SelfPlay(player, 1).play([tuple(pair)], np.array([key]))

    open_game(player.rules.record[0], game := new_game(player.rules), Bits(key))
    results, spent = [], [0, 0]
    for first_is_black in (True, False):
        sides, board = [agents.make(f"{SPECS[part]},constants={file}") for file in files], player.rules.read(game[NOW])
        while not board.is_over():
            side = int(board.black_to_move != first_is_black)
            move, used = sides[side].choose(board, int(mix(Bits(key), board.empties)))
            board, spent[side] = board.play(move), spent[side] + used
        results.append(board.result() if first_is_black else -board.result())
    assert (discs[0].tolist(), (2 * nodes[0]).tolist()) == (results, spent)
    assert spent[0] != spent[1]


class Bowl:
    """Stands in for self-play. `skill` is best at (1, -2). `greed` only spends more, and more nodes score more."""

    name, nodes, log_nodes_a_level = "bowl", 100, 1.0
    table = {LEVEL: Constant(1.0, 0.25), "skill": Constant((0.0, 0.0), 0.5), "greed": Constant(0.0, 0.2)}  # noqa: RUF012

    def __init__(self, fails_at=None):
        self.player, self.calls, self.fails_at = self, 0, fails_at

    def play(self, pairs, keys, games=2):
        self.calls += 1
        if self.calls == self.fails_at:
            raise KeyboardInterrupt
        logs = np.array([[side[LEVEL] + side["greed"] for side in pair] for pair in pairs])
        misses = np.array([[side["skill"] - (1, -2) for side in pair] for pair in pairs])
        strength = 0.05 * logs - 0.01 * (misses**2).sum(axis=-1)
        lead = strength[:, :1] - strength[:, 1:]
        draws = np.random.default_rng(keys).random((len(pairs), games))
        return np.where(draws < 0.5 + lead, 10, -10), MOVES_A_GAME * self.nodes * np.exp(logs)


def test_tuning_finds_a_known_best_holds_the_nodes_and_learns_their_price():
    values = tune_constants(Bowl(), starts_of(Bowl.table), 30_000, [0])
    assert values["skill"] == pytest.approx((1, -2), abs=0.45)
    assert values[LEVEL] + values["greed"] == pytest.approx(0, abs=1e-9)
    assert abs(values["greed"]) < 0.6  # at the guessed price, which is five times the true one, it would run away


def test_only_the_named_constants_move():
    values = tune_constants(Bowl(), starts_of(Bowl.table), 640, [0], ["greed"])
    assert values["skill"].tolist() == [0, 0]
    assert values["greed"] != 0


def test_a_stopped_tuning_goes_on_from_its_last_step_to_the_same_end(tmp_path):
    arguments, whole, resumed = (starts_of(Bowl.table), 640, [0], (), tmp_path / "checkpoint"), Bowl(), Bowl()
    expected = tune_constants(whole, *arguments)
    with pytest.raises(KeyboardInterrupt):
        tune_constants(Bowl(fails_at=12), *arguments)
    with pytest.raises(InputError, match="another folder"):
        tune_constants(Bowl(), arguments[0], 1280, *arguments[2:])
    np.testing.assert_equal(tune_constants(resumed, *arguments), expected)
    assert (resumed.calls, list(tmp_path.iterdir())) == (whole.calls - 11, [])


def test_the_command_gives_a_file_that_depends_on_the_seed_alone(tmp_path):
    printed = tune(tmp_path, "--part", "uct", "--schedule", "100:64,200:128", "--threads", "2").stdout
    file = tmp_path / "uct.npz"
    assert printed.strip() == str(file)
    low, middle, high, past = (agents.make(f"uct:nodes={nodes},constants={file}") for nodes in (20, 28, 40, 400))
    assert 8 != low.exploration != high.exploration == past.exploration
    share = math.log(28 / 20) / math.log(2)
    assert middle.exploration == pytest.approx(low.exploration + share * (high.exploration - low.exploration))
    whole = file.read_bytes()
    (tmp_path / "uct-200.npz").unlink()
    assert Tuning("uct", tmp_path, {100: 64, 200: 128}, threads=1).run().read_bytes() == whole
    with pytest.raises(InputError, match="another folder"):
        Tuning("uct", tmp_path, {100: 64, 200: 128}, seed=1)


@pytest.mark.parametrize("part", SHIPPED_SCHEDULES)
def test_a_shipped_file_was_made_with_the_commands_defaults(part):
    with zipfile.ZipFile(PROJECT / "agents" / "data" / f"{part}.npz") as file:
        about = json.loads(file.read("header.json"))["about"]
    assert dict(about["schedule"]) == budgets.parse_schedule(SHIPPED_SCHEDULES[part])
    assert (about["seed"], set(about["names"])) == (0, budgets.maker(part, None)[0](100).table.keys() - {LEVEL})


def test_mgssx_takes_the_constants_and_the_bar_of_the_budget_that_its_cost_buys(tmp_path):
    rows = [starts_of(TABLES["fitted"]) | {LEVEL: -10.0 - 8 * row, "root_best": 1.0 + row} for row in range(2)]
    TunedConstants.of("mgssx", {200: rows[0], 20_000: rows[1]}).save(file := tmp_path / "mgssx.npz", {})
    beyond = agents.make("mgssx").search_model.constants["bar_slope"].item() * math.log(10)
    cases = {"cost=1e-3": (1, -10 + beyond), "cost=1e-4": (1, -10), f"cost={10**-6.5}": (1.5, -14)}
    cases |= {"cost=1e-9": (2, -18), "cost=1e-10": (2, -18 - 8 * 0.2), "nodes=2000": (1.5, -math.inf)}
    for option, expected in cases.items():
        player = agents.make(f"mgssx:{option},constants={file}")
        found = player.kind.influence.constants["root_best"].item(), player.search.stopping.constants["level"].item()
        assert found == pytest.approx(expected)


def test_each_budget_starts_from_the_last_one_with_its_own_trend_in_place_of_that_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(budgets.TunableUCT, "trend", lambda player: {"exploration": player.nodes})
    file = Tuning("uct", tmp_path, {100: 64, 200: 64}, threads=1, names=["reluctance"]).run()
    assert [agents.make(f"uct:nodes={nodes},constants={file}").exploration for nodes in (20, 40)] == [8 + 20, 8 + 40]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--part minimax", "--part must be one of"),
        ("--part uct --schedule 1000", "NODES:GAMES"),
        ("--part uct --schedule 1000:64,1000:64", "must rise"),
        ("--part uct --schedule 1000:10", "games must be"),
        ("--part uct --only discount", "uct has no constant 'discount'; it has exploration, reluctance"),
        ("--only discount", "need a --part"),
        ("--part uct --model a.npz", "needs --part mgssx"),
    ],
)
def test_bad_options_are_refused_before_anything_is_made(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        tune(tmp_path / "out", *options.split())
    assert not list(tmp_path.iterdir())


def test_too_little_memory_is_refused_before_anything_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 2e9)
    with pytest.raises(InputError, match=r"2\.0 GB of memory is free; use fewer --siblings"):
        tune_search(tmp_path / "out", TuneSettings(0, 240_000, 64))
    with pytest.raises(InputError, match="use fewer --threads"):
        tune(tmp_path / "out", "--part", "uct", "--part", "mgssx", "--threads", "16")
    with pytest.raises(InputError, match="use fewer --siblings"):
        tune(tmp_path / "out", "--part", "all", "--threads", "1")
    assert not list(tmp_path.iterdir())


def test_free_memory_is_no_more_than_the_system_says():
    assert 0 < memory.free_bytes() <= pytest.importorskip("psutil").virtual_memory().total


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({10: {"exploration": -1.0, "reluctance": 0.0}}, "'exploration' from 0 to 1000"),
        ({10: {"exploration": 1.0}}, "no such array"),
        ({10: {"exploration": math.nan, "reluctance": 0.0}}, "not finite"),
        ({budget: {"exploration": 1.0, "reluctance": 0.0} for budget in (10, 5)}, "rise"),
    ],
)
def test_a_bad_file_of_constants_is_refused(rows, message, tmp_path):
    TunedConstants.of("uct", rows).save(file := tmp_path / "uct.npz", {})
    with pytest.raises(StorageError, match=message):
        agents.make(f"uct:constants={file}")
    with pytest.raises(StorageError, match="mgssx constants file, found one of kind 'uct constants'"):
        agents.make(f"mgssx:constants={file}")
