"""What is measured of any game, against games in which the answer is known, and what it does for the searches."""

import dataclasses
import math

import gymnasium as gym
import numpy as np
import pytest

import agents
import dtsearch
from dtsearch_core.errors import StorageError
from dtsearch_core.storage import StoredArrays, save_arrays
from dtsearch_env import CHANCE, Calibration, Game, calibrate, make_game
from dtsearch_env.measuring.calibrating import calibration_for
from tests.oracles.python_games import Kalah, Pig, noise


class Walk(Game):
    """Twelve plies of five moves, each of which adds to the score. The evaluator sees the score with an error."""

    def __init__(self, error=0.0, ranked=False):
        self.error = error
        if ranked:
            self.priors = lambda state: [math.exp(self.step(state, move)) for move in range(5)]

    def start(self, rng):
        return int(rng.integers(10**9)), 0, 0.0

    def mover(self, state):
        return state[1] % 2

    def moves(self, state):
        return range(5 * (state[1] < 12))

    def step(self, state, move):
        return math.sin(1e4 * noise(state[0], move))

    def play(self, state, move):
        return hash((state[0], move)), state[1] + 1, state[2] + self.step(state, move) * (-1) ** state[1]

    def value(self, state):
        return state[2] + self.error * math.sin(1e4 * noise(state[0])) * (state[1] < 12)


class Hoard(Walk):
    """The higher score wins 1,000, and the evaluator knows nothing of that."""

    def __init__(self, factor=1):
        self.factor = factor

    def value(self, state):
        return self.factor * (state[2] if state[1] < 12 else math.copysign(1_000, state[2]))


class RisingDie(Walk):
    """After each move a die adds to the score. Its faces are listed from the worst to the best, and their mean is 0."""

    def mover(self, state):
        return CHANCE if state[1] % 2 else 0

    def step(self, state, move):
        return super().step(state, move) + 3 * (move - 2) * (state[1] % 2)


def test_the_traits_of_a_random_tree_are_those_of_the_papers_model():
    traits = calibration_for(make_game("random-tree:width=5")).traits
    assert traits.width == traits.ranked_width == 5
    assert traits.noise < 0.06
    assert traits.contrast > 0.9


def test_an_evaluators_error_is_measured_as_noise():
    assert calibration_for(Walk()).traits.noise < 0.06 < 0.2 < calibration_for(Walk(error=1.0)).traits.noise


def test_perfect_priors_leave_a_width_of_one():
    traits = calibration_for(Walk(ranked=True)).traits
    assert (traits.width, traits.ranked_width) == (5, 1)


def test_only_estimates_that_are_small_beside_the_results_are_stretched_and_in_any_units_alike():
    (factor, reach), scaled = calibration_for(Hoard()).stretch, calibration_for(Hoard(64))
    assert 200 < factor < 1_000
    assert reach == 1_000
    assert scaled.stretch == (factor, 64 * reach)
    assert calibration_for(Walk()).stretch is None
    assert calibration_for(Kalah()).stretch is None
    states = [Hoard().start(np.random.default_rng(seed)) for seed in range(20)]
    players = [agents.make(f"mgssx:cost={0.5 * factor}", game=Hoard(factor)) for factor in (1, 64)]
    assert len({tuple(player.choose(state, 0) for state in states) for player in players}) == 1


def test_a_chance_node_is_not_misled_by_the_order_of_its_outcomes():
    game, errors = RisingDie(), []
    for seed in range(40):
        state = game.start(np.random.default_rng(seed))
        env = gym.make("GameMeta-v0", game=game, positions=[state], reward="belief", slots="all", max_nodes=64)
        env.reset(seed=seed)
        values = [env.step(1) and env.unwrapped.tree()[1].value for _ in range(5)]
        errors.append(np.subtract(values[:-1], values[-1]))
    # Taken as a fair sample, the first faces would put it 1.2 or more too high.
    assert np.abs(np.mean(errors, axis=0)).max() < 0.2


@pytest.mark.parametrize("game", [Hoard(), Pig()], ids=lambda game: game.name)
def test_a_saved_calibration_gives_the_same_model(game, tmp_path):
    calibration = calibrate(game=game, games=20)
    calibration.save(tmp_path / "q.npz")
    assert Calibration.load(tmp_path / "q.npz").model("plausible") == calibration.model("plausible")


@pytest.mark.parametrize(
    "damage", [{"traits": {"width": 5}}, {"traits": "wide"}, {"stretch": [0, 1]}, {"stretch": 3}], ids=str
)
def test_a_calibration_with_bad_traits_or_a_bad_stretch_is_refused(damage, tmp_path):
    calibration_for(Hoard()).save(path := tmp_path / "q.npz")
    stored = StoredArrays(path, "calibration", 2)
    save_arrays(path, "calibration", 2, stored.arrays, stored.about | damage)
    with pytest.raises(StorageError, match=r"q.npz: .*(width|traits|stretch)"):
        Calibration.load(path)


def test_q_is_narrower_where_rivals_change_together_and_narrower_still_further_down():
    calibration = calibration_for(Walk())
    plain, dull = (
        dataclasses.replace(calibration, traits=dataclasses.replace(calibration.traits, contrast=contrast)).model()
        for contrast in (1.0, 0.4)
    )
    assert dull["caution"][0, 3] < dull["caution"][0, 1] < 0.6 < 0.9 < plain["caution"][0, 1]
    assert (Calibration.shipped().model()["caution"] == 1).all()


@pytest.mark.parametrize(("width", "least"), [(5, 0.08), (100, -0.02)])
def test_thinking_pays_in_a_narrow_random_tree_and_does_no_harm_in_a_wide_one(width, least):
    report = dtsearch.evaluate(["mgss2", "mgssx"], 600, game=f"random-tree:width={width}", split="train")
    assert min(report[name]["return_ci"][0] for name in ("mgss2", "mgssx")) > least
