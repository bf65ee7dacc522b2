import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from dtsearch.measure.intervals import mean_interval, ratio_interval, score_interval
from dtsearch.measure.tournament import Match
from dtsearch.runs import Runner
from othello import InputError, read_games
from tests.oracles.games import random_board

UNTIMED = dict.fromkeys(["seconds", "seconds_ratio", "seconds_ratio_ci"])


def play(match, save=None, **options):
    with Runner(**options) as runner:
        return match.play(runner, save) | UNTIMED


@pytest.mark.parametrize("spec", ["alphabeta:depth=2", "mgss2", "mgssx:nodes=50"])
def test_a_player_scores_exactly_a_half_against_itself(spec):
    report = play(Match(spec, spec, 10))
    assert (report["score"], report["nodes"][0]) == (0.5, report["nodes"][1])


@pytest.mark.parametrize("openings", [(), [random_board(seed, 9) for seed in range(12)]])
def test_the_report_agrees_with_the_saved_games(tmp_path, openings):
    report = play(Match("alphabeta:depth=1", "random-move", 20, openings=openings), tmp_path / "games.ggf")
    discs = [
        game.last.result() * (-1 if game.black == "random-move" else 1) for game in read_games(tmp_path / "games.ggf")
    ]
    assert report["wins"] == sum(value > 0 for value in discs) > 14
    assert report["disc_difference"] == pytest.approx(np.mean(discs))


def test_results_are_the_same_in_workers_and_on_a_cluster():
    from distributed import LocalCluster

    match = Match("mgssx:nodes=40", "mgss2", 12)
    expected = play(match)
    assert play(match, jobs=2) == expected
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert play(match, scheduler=cluster.scheduler_address) == expected


def test_a_killed_match_goes_on_and_refuses_other_settings(dtsearch, tmp_path):
    arguments = ["match", "mgss2", "alphabeta:depth=2", "--games", "600", "--out", "run", "--json"]
    with subprocess.Popen([sys.executable, "-m", "dtsearch", *arguments], cwd=tmp_path) as process:
        while process.poll() is None and sum(file.stat().st_size for file in tmp_path.glob("run/match*")) < 5_000:
            time.sleep(0.01)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    resumed = json.loads(dtsearch(*arguments).stdout)
    assert resumed | UNTIMED == play(Match("mgss2", "alphabeta:depth=2", 600)) | {"skipped": 0}
    assert "seed" in dtsearch(*arguments, "--seed", 1, status=1).stderr


def test_an_illegal_move_ends_the_match_and_keeps_the_finished_games(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "tiring.py").write_text(
        "class Player:\n    calls = 0\n    def choose(self, board, seed=None):\n        self.calls += 1\n"
        "        return (board.legal_moves()[0] if self.calls < 150 else 27), 0\n"
    )
    with pytest.raises(InputError, match=r"tiring.py:Player failed in [-XO]{64} .*d4 is illegal"):
        play(Match(f"{tmp_path}/tiring.py:Player", "random-move", 100), tmp_path / "games.txt")
    assert len(read_games(tmp_path / "games.txt")) >= 4


def test_the_ratios_are_the_second_players_totals_over_the_firsts(dtsearch, tmp_path):
    arguments = ["match", "alphabeta:depth=1", "alphabeta:depth=3", "--games", 20, "--out", "run"]
    report = json.loads(dtsearch(*arguments, "--json").stdout)
    lines = next(tmp_path.glob("run/match*")).read_text().splitlines()[1:]
    for key, measure in (("node_ratio", "nodes"), ("seconds_ratio", "seconds")):
        first, second = np.array([json.loads(line)["record"][measure] for line in lines]).T
        assert report[key] == pytest.approx(second.sum() / first.sum())
        assert report[f"{key}_ci"] == pytest.approx(ratio_interval(second, first))
    assert report["node_ratio_ci"][0] > 10
    assert f"alphabeta:depth=3 takes {report['node_ratio']:.4g} [" in dtsearch(*arguments).stdout


def test_a_player_that_uses_no_nodes_has_no_node_ratio():
    report = play(Match("random-move", "alphabeta:depth=1", 4))
    assert (report["node_ratio"], report["node_ratio_ci"]) == (None, None)


@pytest.mark.parametrize("truth", [0.2, 0.5, 0.9])
def test_intervals_cover_the_truth_about_95_percent_of_the_time(truth):
    rng = np.random.default_rng(0)
    samples = rng.binomial(2, truth, (2_000, 100)) / 2
    for interval in (mean_interval, score_interval):
        assert 0.93 < np.mean([low <= truth <= high for low, high in map(interval, samples)]) < 0.98
