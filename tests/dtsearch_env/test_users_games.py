"""Games as people write them, and faults that only a rare state shows."""

import dataclasses
import shutil
import subprocess
import sys
import time
import warnings

import gymnasium as gym
import numpy as np
import pytest

import agents
import dtsearch
from dtsearch_core.storage import cache_folder
from dtsearch_env import Calibration, Drawing, GameError, Record, check_game
from dtsearch_env.games.interface import move_key, move_names, values_of
from dtsearch_env.games.records import record_format_of
from dtsearch_env.games.selfplay import play_out
from dtsearch_env.measuring.calibrating import calibration_for
from dtsearch_env.measuring.fingerprint import fingerprint
from othello import InputError
from tests.oracles import users_games
from tests.oracles.python_games import ConnectFour, Kalah
from tests.oracles.users_games import Dataclasses, Objects, OneDecision, Plain, Rerolls, Tuples, ZeroToOne

ALIKE = [getattr(users_games, name) for name in ["Dataclasses", "Strings", "StringsWithNotation", "Objects"]]
ALIKE += [users_games.ListMoves, users_games.ArrayMoves, users_games.OnlyValues]


def as_tuples(game):
    """Its calibration is that of the plainest form, which saves measuring each."""
    return dataclasses.replace(calibration_for(Tuples()), evaluator_fingerprint=fingerprint(game))


def episodes(game, **options):
    env = gym.make("GameMeta-v0", game=game, positions=[game.pack(9, 0), game.pack(7, 1)], **options)
    policy, seen = agents.make("mgssx", env), []
    for seed in range(4):
        (observation, _), done, total = env.reset(seed=seed), False, 0.0
        while not done:
            observation, reward, done, _, info = env.step(policy.predict(observation)[0])
            total += reward
        state = env.unwrapped.tree().state
        place = list(map(move_key, game.moves(state))).index(move_key(info["move"]))
        seen += [place, info["nodes"], info["regret"], total]
    return seen


@pytest.mark.parametrize("form", ALIKE)
def test_the_form_of_states_and_moves_changes_no_search(form):
    game = form()
    check_game(game, games=2)
    assert episodes(game, calibration=as_tuples(game)) == pytest.approx(episodes(Tuples()), abs=1e-6)
    for spec in ("alphabeta:depth=9", "bestfirst:nodes=300"):
        result = dtsearch.search(game, game.pack(9, 0), agent=spec)
        assert game.unpack(game.play(game.pack(9, 0), result.move))[0] == 8


@pytest.mark.parametrize("form", [*ALIKE, Rerolls])
def test_a_game_of_any_form_is_saved_and_read_back(form, tmp_path):
    game = form()
    plies, records = list(play_out(game, np.random.default_rng(4))), record_format_of(game)
    moves = [ply.moves[ply.place] for ply in plies[:-1]]
    records.write(tmp_path / "game.txt", Record(plies[0].state, moves, ("me", "you: too"), seed=4))
    (record,) = records.read(tmp_path / "game.txt")
    assert record.players == ("me", "you: too")
    assert list(map(game.format, record.states(game))) == [game.format(ply.state) for ply in plies]
    assert list(map(move_key, records.parse(records.transcript(record), 4).moves)) == list(map(move_key, moves))


def test_positions_are_a_saved_games_decisions_or_states_as_text(tmp_path):
    game = Dataclasses()
    record_format_of(game).write(tmp_path / "game.txt", Record(game.pack(6, 0), [2, 3, 1], ("a", "b")))
    for positions in (tmp_path / "game.txt", [game.format(game.pack(6, 0)), game.pack(4, 1)]):
        env = gym.make("GameMeta-v0", game=game, calibration=as_tuples(game), positions=positions).unwrapped
        found = env.batch.referee.positions
        assert [game.unpack(found.state(index)) for index in range(len(found))] == [(6, 0), (4, 1)]


def test_a_moves_name_is_read_loosely_unless_that_is_ambiguous():
    names = ["bxc3", "Bxc3", "Qe4", "same", "same"]
    game = type("Named", (Tuples,), {"moves": lambda *_: range(5), "format_move": lambda _, state, move: names[move]})()
    assert move_names(game, None) == ["bxc3", "Bxc3", "Qe4", "same@4", "same@5"]
    assert [game.parse_move(None, text) for text in ("bxc3", "Bxc3", " qE4 ", "same@5")] == [0, 1, 2, 4]
    with pytest.raises(InputError, match="'BXC3' is not a move here"):
        game.parse_move(None, "BXC3")


def test_values_from_0_to_1_are_searched_as_those_from_minus_1_to_1_are():
    assert calibration_for(ZeroToOne()).value_range == (0, 1)
    halved, whole = (np.reshape(episodes(game), (-1, 4)) for game in (ZeroToOne(), Tuples()))
    assert halved * [1, 1, 2, 2] == pytest.approx(whole, abs=1e-5)


def test_a_subclasss_evaluator_replaces_both_forms_of_its_parents():
    class Batched(Tuples):
        def values(self, states):
            return [self.value(state) * (2 if state[0] else 1) for state in states]

    class Single(Batched):
        def value(self, state):
            return super().value(state) * (3 if state[0] else 1)

    for factor, game in ((2, Batched()), (3, Single())):
        check_game(game, games=2)
        found = dtsearch.search(game, (9, 0), agent="alphabeta:depth=1").values
        assert found == {1: pytest.approx(factor * Tuples().value((8, 1)))}
        assert values_of(game, [(8, 1)]) == [found[1]]


def test_a_game_of_one_decision_works_and_its_calibration_can_be_stored(tmp_path):
    env = gym.make("GameSearch-v0", game=OneDecision())
    env.reset(seed=0)
    assert env.step(0)[-1]["move"] == 2
    env.unwrapped.calibration.save(tmp_path / "q.npz")
    assert Calibration.load(tmp_path / "q.npz").value_range == (-1, 1)


@pytest.mark.parametrize("spec", ["alphabeta:depth=2", "alphabeta:depth=2,search=pvs"])
def test_a_roll_that_may_come_again_and_again_is_searched_to_an_end(spec):
    game = Rerolls()
    result = dtsearch.search(game, (7, 0), agent=spec)
    replies = (min(game.value((7 - take - reply, 0)) for reply in (1, 2, 3)) for take in (1, 2, 3))
    assert result.values[result.move] == pytest.approx(max(replies), abs=0.05)


def mutate(state):
    object.__setattr__(state, "side", None)
    return 0.0


def mutate_and_return(state):
    state.numbers[:] = 90, 0
    return state


@pytest.mark.parametrize(
    ("form", "method", "fault", "message"),
    [
        (Tuples, "value", lambda state: float("inf"), r"value returned inf, not a finite number, in the state \(99, 1"),
        (Tuples, "value", lambda state: None, "value returned None"),
        (Tuples, "mover", lambda state: "O", "mover returned 'O'"),
        (Tuples, "play", lambda state: [1, 0], "must give hashable states"),
        (Objects, "moves", lambda state: (1 / 0 for _ in "x"), r"moves raised ZeroDivisionError.*numbers=\[99, 1\]"),
        (Objects, "play", mutate_and_return, "play changed a state in place"),
        (Dataclasses, "value", mutate, r"value \(or another method\) changed a state in place"),
    ],
)
@pytest.mark.parametrize("spec", ["alphabeta:depth=3", "uct:nodes=300"])
def test_a_fault_in_one_rare_state_is_named(form, method, fault, message, spec):
    def faulty(self, state, *arguments):
        return fault(state) if self.unpack(state)[0] == 99 else getattr(form, method)(self, state, *arguments)

    game = type("Rare", (form,), {method: faulty, "scale": 0.4})()
    with pytest.raises(GameError, match=message):
        dtsearch.search(game, game.pack(100, 0), agent=spec)


def test_a_rare_result_outside_the_declared_range_is_named():
    game = type("Rare", (Tuples,), {"value_range": (-1, 1), "value": lambda _, state: 2.0 * (state == (0, 5))})()
    game.play = lambda state, move: (0, 5)
    with pytest.raises(GameError, match=r"returned the result 2\.0, outside value_range"):
        dtsearch.search(game, (100, 0), agent="alphabeta")


@pytest.mark.parametrize("form", [Tuples, Kalah, ConnectFour, ZeroToOne, users_games.OneSidedExtraTurns])
def test_values_for_the_side_to_move_get_a_warning(form):
    with warnings.catch_warnings(action="error"):
        check_game(form())
    if form in (Tuples, ConnectFour):
        flipped = {"value": lambda self, state: form.value(self, state) * (1 - 2 * self.mover(state))}
        with pytest.warns(UserWarning, match="seems to be for the side to move"):
            check_game(type("Negamax", (form,), flipped)())


def test_a_drawing_is_the_picture_and_a_bad_one_is_named():
    assert ConnectFour().draw(((1, -1), *[()] * 6)).to_image(70).getpixel((5, 45)) == (255, 215, 0)
    for draw, message in ((Plain, "returned a Plain"), (lambda state: Drawing(1, 1, "url(x)"), "expected a colour")):
        game = Tuples()
        game.draw = draw
        with pytest.raises(GameError, match=f"Tuples.draw .*{message}"):
            check_game(game)


SCRIPT = """
import gymnasium as gym, numpy as np, dtsearch_env
from users_games import Tuples
WEIGHTS = np.load("w.npy")

class Mine(Tuples):
    def value(self, state):
        return super().value(state) * (WEIGHTS[0] if state[0] else 1)

if __name__ == "__main__":
    options = {"vectorization_mode": "async", "vector_kwargs": {"context": "spawn"}, "game": Mine(), "positions": 4}
    apart, native = gym.make_vec("GameMeta-v0", 1, **options), gym.make_vec("GameMeta-v0", game=Mine(), positions=4)
    assert np.array_equal(apart.reset(seed=0)[0], native.reset(seed=0)[0])
    assert np.array_equal(apart.step([1])[0], native.step([1])[0])
    print(*{env.get_attr("calibration")[0].evaluator_fingerprint for env in (apart, native)})
    apart.close()
"""


def test_a_game_in_a_script_is_measured_once_for_all_its_workers_and_runs(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    np.save(tmp_path / "w.npy", [0.5, time.time()])  # so that no earlier run has measured it
    shutil.copy(users_games.__file__, tmp_path)
    runs = [subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True) for _ in "12"]
    assert [run.returncode for run in runs] == [0, 0], runs[0].stderr
    assert [run.stderr.count(" Mine, once") for run in runs] == [2, 0]
    (key,) = {key for run in runs for key in run.stdout.split()}
    shutil.rmtree(cache_folder() / "games" / key)
