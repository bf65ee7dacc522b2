"""`dtsearch width`."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from dtsearch.cli import app
from dtsearch.reports.width import PLAIN, nodes_needed
from dtsearch_core.errors import InputError
from dtsearch_env import make_game


def test_the_nodes_needed_lie_between_two_budgets_or_are_never_reached():
    curves = np.array([[(8, 4), (6, 10), (2, 30), (5, 40)], [(8, 4), (7, 10), (6, 30), (5, 40)]], float)
    assert nodes_needed(curves, 0.5).tolist() == [20, np.inf]


def test_the_command_measures_each_search_against_the_regret_of_no_search(tmp_path):
    result = CliRunner().invoke(app, ["width", "5", "3", "--trees", "60", "--share", "0.7", "--out", str(tmp_path)])
    assert result.exit_code == 0, result.exception
    points = json.loads((tmp_path / "width.json").read_text())["points"]
    assert len(points) == 10
    assert (tmp_path / "width.png").stat().st_size > 10_000
    game = make_game("random-tree:width=5")
    states = [game.start(np.random.default_rng([3, 0, number])) for number in range(60)]
    greedy = [max(range(5), key=lambda move, state=state: game.value(game.play(state, move))) for state in states]
    regrets = [max(values) - values[move] for values, move in zip(map(game.true_values, states), greedy, strict=True)]
    wide = {point["search"]: point for point in points if point["width"] == 5}
    for point in wide.values():
        assert point["regret"] == pytest.approx(0.7 * np.mean(regrets))
        assert point["nodes"] > 5
        assert point["plain"] == pytest.approx(wide[PLAIN]["nodes"] / point["nodes"])


@pytest.mark.parametrize("arguments", [["1"], ["513"], ["--share", "1"], ["--trees", "2"]], ids=" ".join)
def test_bad_arguments_are_refused_before_any_work(arguments, tmp_path):
    result = CliRunner().invoke(app, ["width", *arguments, "--out", str(tmp_path / "run")])
    assert isinstance(result.exception, InputError)
    assert not (tmp_path / "run").exists()
