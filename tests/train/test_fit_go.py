"""`dtsearch fit --game go`."""

import numpy as np
import pytest
from scipy.special import log_softmax, softmax
from typer.testing import CliRunner

from dtsearch_core.errors import InputError
from dtsearch_env import make_game
from dtsearch_env.games.go import features, hooks, network, rules
from dtsearch_env.positions.sets import positions_for
from train.fitting.go import descent, training
from train.fitting.go.selfplay import play_lessons


def loss_of(data, lessons):
    """By the definition, for a network none of whose ownerships is cut off."""
    view, work, total = np.zeros(1, features.VIEW)[0], np.zeros(1, network.WORK)[0], 0.0
    for lesson in lessons:
        state, count = lesson["state"], lesson["candidates"]
        ending = hooks.study(data[0], state, view, work)[1]
        errors = work["owners"][np.sort(view["cells"][:25])].astype(float) - lesson["owners"][:25]
        total += 0 if state["passes"] else (errors @ errors + descent.SUM_WEIGHT * errors.sum() ** 2) / 2
        logits = [hooks.logit_of(data[0], state, view, work, ending, move) for move in lesson["moves"][:count]]
        total -= descent.MOVES_WEIGHT * softmax(lesson["values"][:count] / descent.TEMPERATURE) @ log_softmax(logits)
    return total


@pytest.mark.parametrize("name", network.WEIGHTS.names)
def test_the_gradient_is_the_slope_of_the_loss(name):
    rng = np.random.default_rng(0)
    weights = descent.untaught_weights(rng)
    weights["move"], weights["passing"] = rng.normal(0, 1, (2, network.CHANNELS))
    data, gradient = hooks.make_data(weights, 5, 0.0), np.zeros(1, network.WEIGHTS)
    lessons = play_lessons(data, rules.empty_board(5), 2, 1.0, np.uint64(1))
    descent.add_gradients(data, lessons, np.arange(len(lessons)), gradient)
    length = float(np.linalg.norm(gradient[name]))
    direction, losses = (gradient[name] / length + rng.normal(0, gradient[name].size ** -0.5, gradient[name].shape)), []
    for step in (2e-4, -2e-4):
        data["weights"][name] = weights[name] + step * direction
        losses.append(loss_of(data, lessons))
    assert (losses[0] - losses[1]) / 4e-4 == pytest.approx(float((gradient[name] * direction).sum()), abs=0.02 * length)


def test_a_stopped_fit_goes_on_to_the_same_weights(tmp_path, monkeypatch):
    monkeypatch.setattr(training, "ROUNDS_A_CHECKPOINT", 2)
    whole = training.fit_weights(5, 150, 7, checkpoint := tmp_path / "checkpoint.npz")  # which saves at 100 games
    assert checkpoint.exists()
    assert training.fit_weights(5, 150, 7, checkpoint).tobytes() == whole.tobytes()
    with pytest.raises(InputError, match="choose another folder"):
        training.fit_weights(5, 150, 8, checkpoint)


def test_a_tiny_fit_learns_and_its_folder_serves_the_game(tmp_path):
    from dtsearch.cli import app

    options = "fit --game go:size=5 --games 1500 --calibration-games 20 --bank-size 3 --out"
    result = CliRunner().invoke(app, [*options.split(), str(tmp_path)], catch_exceptions=False)
    assert result.stdout.split() == [str(tmp_path / f"{name}.npz") for name in ("evaluator", "calibration", "bank")]
    game = make_game(f"go:size=5,data={tmp_path}")
    assert game.value(game.parse("C3 A1 C2 E5")) > game.value(game.parse("A1 C3 E5 C2")) + 5
    assert len(positions_for(game, None, "train", "search")) == 2
    assert game.with_rules(7, 7.5).known_calibration() is None
