import csv
import json

import pytest
from matplotlib.text import Text
from typer.testing import CliRunner

import agents
from dtsearch.cli import app
from dtsearch.measure.evaluation import Episodes
from dtsearch.reports import table_one
from dtsearch.reports.figures import paper_figures
from dtsearch.reports.frontier import measure_frontier, with_own, write_frontier
from dtsearch.reports.frontier_plots import plot_frontier
from dtsearch.reports.output import save_csv
from dtsearch.reports.style import COLOURS
from dtsearch.reports.sweeps import SWEEPS, sweeps_for
from dtsearch.reports.voc_calibration import measure_calibration
from dtsearch.runs import Runner
from dtsearch_env import make_game
from dtsearch_env.positions.sets import positions_for
from tests.oracles.python_games import Kalah


def test_table_one_takes_the_highest_cost_with_parity_and_reports_on_other_seeds(monkeypatch):
    def duel(runner, player, opponent, games, seed):
        cost = float(player.partition("=")[2] or 0)
        score = 0.2 - cost if "depth=6" in opponent else 0.6 if cost <= 0.03 else 0.4
        return {"player": player, "score": score, "nodes_a_game": 100 / max(cost, 0.01), "seed": seed}

    monkeypatch.setattr(table_one, "duel", duel)
    shallow, _, deep = table_one.table_one(Runner(), table_one.QUICK, 0)["rows"]
    assert (shallow["cost"], shallow["parity_in_tuning"]) == (0.03, True)
    assert shallow["seed"] not in {trial["seed"] for trial in shallow["tuning"]}
    assert (deep["cost"], deep["parity_in_tuning"], deep["plateau"]["cost"]) == (0, False, 0.01)


def test_reproduce_counts_alphabetas_nodes_both_ways_and_has_a_row_for_the_papers_headline(monkeypatch, tmp_path):
    games = dict.fromkeys(table_one.DEPTHS, 4)
    monkeypatch.setattr(table_one, "QUICK", table_one.Effort((0.0,), games | {6: 2}, games))
    printed = CliRunner().invoke(app, ["reproduce", "--quick", "--out", str(tmp_path)], catch_exceptions=False).stdout
    report = json.loads((tmp_path / "table-1.json").read_text())
    shallow, headline = report["rows"][0], report["headline"]
    assert shallow["whole_plies"]["opponent_nodes_a_game"] > shallow["opponent_nodes_a_game"]
    assert headline["whole_plies"]["opponent"] == "alphabeta:depth=6,ordering=whole"
    assert (printed.count("whole"), printed.count(table_one.HEADLINE)) == (5, 2)


def test_figure_two_shows_the_point_mass():
    assert paper_figures().axes[1].texts[0].get_text().startswith("mass 0.833")


def frontier_of(families):
    """Straight lines from 10 to 1,000 nodes, each 0.1 under the one before."""
    points = [
        {"family": family, "spec": SWEEPS.get(family, [family])[0], "positions": 9, "nodes": nodes}
        | {"regret": regret - number / 10, "regret_ci": None}
        for number, family in enumerate(families)
        for nodes, regret in ((10, 4.0), (1_000, 2.0))
    ]
    return plot_frontier({"game": "nim", "value_name": "points", "points": points}, "regret-nodes")


@pytest.mark.parametrize("own", [0, 2, 7])
def test_a_frontier_shows_all_of_the_users_lines_and_mgss2_on_top(own):
    names = [f"$mine{number}$" for number in range(own)]
    (axes,) = frontier_of([*SWEEPS, *names]).axes
    labels = {text.get_text().replace("\\", ""): text for text in axes.texts}
    assert (
        len(axes.lines) == len(labels) == len({line.get_color() for line in axes.lines}) + (own > 6) == max(6, own + 1)
    )
    assert {"MGSS2", *names} <= labels.keys()
    assert max(axes.lines, key=lambda line: line.zorder).get_color() == labels["MGSS2"].get_color() == COLOURS["mgss2"]
    axes.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text) for text in labels.values()]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)


def test_a_frontiers_title_says_who_does_best():
    title = frontier_of(["MGSS2", "UCT", "mine"]).get_suptitle()
    assert title == "At 1,000 nodes a move, mine has the least regret: 1.8, against MGSS2's 2"


def test_a_frontier_of_ones_own_specs(tmp_path):
    sweeps = with_own(["mgss2:cost=0.1", "mgss2:cost=0.001"], built_in=False)
    with Runner() as runner:
        files = write_frontier(measure_frontier(runner, sweeps, Episodes(200), 4, 0), tmp_path)
    dear, cheap = csv.DictReader(files[1].read_text().splitlines())
    assert float(dear["nodes_high"]) < float(cheap["nodes_low"])
    assert all(file.read_bytes().startswith(b"\x89PNG") for file in files[2:])


def test_every_swept_spec_can_be_made():
    assert all(isinstance(agents.make(spec), agents.Player) for sweep in SWEEPS.values() for spec in sweep)


def test_a_games_sweeps_follow_its_scale_and_its_width():
    def swept(game):
        return sweeps_for(game, positions_for(game, 4, "test", "search", labelled=False))

    (plain, opponent), (scaled, _) = swept(Kalah()), swept(Kalah(64))
    costs = ([agents.make(spec, game=Kalah()).cost for spec in sweeps["MGSS2"]] for sweeps in (plain, scaled))
    assert [64 * cost for cost in next(costs)] == pytest.approx(next(costs), rel=0.01)
    assert all(agents.make(spec, game=Kalah()) for sweep in plain.values() for spec in sweep)
    wide, shallow = swept(make_game("random-tree:width=100,depth=3"))
    assert (wide["UCT"][0], len(wide["alpha-beta, plain"])) == ("uct:nodes=300", 3)
    assert plain["alpha-beta, plain"].index(opponent) > wide["alpha-beta, plain"].index(shallow)


def test_a_frontier_of_a_game_of_chance(tmp_path):
    arguments = "frontier mgssx:nodes=3 mgssx:nodes=40 --no-built-in --episodes 12 --games 4 --format svg --game"
    arguments = [*arguments.split(), "tests.oracles.python_games:Pig", "--out", str(tmp_path)]
    assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    report = json.loads((tmp_path / "frontier.json").read_text())
    assert (report["game"], [point["nodes"] > 3 for point in report["points"]]) == ("Pig", [False, True])
    assert ">your mgssx</text>" in (tmp_path / "regret-nodes.svg").read_text()


def test_voc_predicts_the_believed_gain_on_real_trees():
    with Runner() as runner:
        bins = measure_calibration(runner, Episodes(1_500, split="train"))
    predicted, gained = (sum(row["count"] * row[key] for row in bins) for key in ("predicted", "believed_gain"))
    assert gained == pytest.approx(predicted, rel=0.35)


def test_text_cannot_become_a_formula(tmp_path):
    save_csv([{"spec": "=1+1", "value": -1}], tmp_path / "rows.csv")
    assert (tmp_path / "rows.csv").read_text() == "spec,value\n'=1+1,-1\n"
