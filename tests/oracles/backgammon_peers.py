"""Two outside programs that judge our backgammon: OpenSpiel its rules, and GNU Backgammon its ids and its moves."""

import json
import os
import shutil
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from dtsearch_env.games.backgammon.board import BAR, OTHER
from dtsearch_env.games.backgammon.moves import STEPS, play_move

GNUBG = shutil.which("gnubg", path=f"{os.environ.get('PATH', '')}:/usr/games")
_GNUBG_SCRIPT = """
import json, gnubg
task, answers = json.load(open("task.json")), []
for line in ("display off", "automatic roll off", "player 0 human", "player 1 human", "jacoby off", *task["settings"]):
    gnubg.command("set " + line)
gnubg.command("new game")
for position, dice in task["positions"]:
    for line in ("turn 1", "board " + position, "dice " + " ".join(dice)):
        gnubg.command("set " + line)
    answers.append([(hint["move"], hint["equity"]) for hint in gnubg.hint(4000)["hint"]])
json.dump(answers, open("answers.json", "w"))
"""


def gnubg_equities(game, states, plies=2):
    """For each decision, GNU Backgammon's cubeless equity of every move, by our codes, with its default filter."""
    settings = [f"evaluation chequerplay evaluation {option}" for option in ("cubeful off", f"plies {plies}")]
    task = {"settings": ["threads 1", *settings], "positions": [game.format(state).split()[:2] for state in states]}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "task.json").write_text(json.dumps(task))
        Path(folder, "judge.py").write_text(_GNUBG_SCRIPT)
        quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
        command = [GNUBG, "--tty", "--quiet", "--no-rc", "--python", "judge.py"]
        subprocess.run(command, cwd=folder, env={"HOME": folder}, check=True, **quiet)
        answers = json.loads(Path(folder, "answers.json").read_text())
    return [
        {game.parse_move(state, name): equity for name, equity in hints}
        for state, hints in zip(states, answers, strict=True)
    ]


def _boards_of(observations, player):
    """OpenSpiel's observations for player 0 as our boards, with `player` to roll."""
    observations = np.frombuffer(b"".join(observations), np.float32).reshape(len(observations), -1)
    units = observations[:, :192].reshape(-1, 2, 24, 4)
    counts = units @ (1, 2, 3, 1) + 3 * (units[..., 3] > 0)
    sides = np.zeros((len(units), 2, OTHER), np.int8)
    sides[:, 0, 1:BAR], sides[:, 1, 1:BAR] = counts[:, 0, ::-1], counts[:, 1]
    sides[:, :, BAR], sides[:, :, 0] = observations[:, [192, 195]], observations[:, [193, 196]]
    return {board.tobytes() for board in (sides[:, ::-1] if player else sides)}


def _ends_of_turn(spiel_state, observer):
    """By their observations. A double takes two of OpenSpiel's actions."""
    ends, children, player = {}, {}, spiel_state.current_player()
    for action in spiel_state.legal_actions():
        observer.set_from(child := spiel_state.child(action), 0)
        children[observer.tensor.tobytes()] = child
    for seen, child in children.items():
        ends |= _ends_of_turn(child, observer) if child.current_player() == player else {seen: child}
    return ends


def compare_with_open_spiel(game, seed):
    """Play a random game in both programs. Counts its turns, boards and result, and any that differ."""
    import pyspiel
    from open_spiel.python.observation import make_observation

    rng, counts = np.random.default_rng(seed), Counter()
    theirs, ours = pyspiel.load_game("backgammon(scoring_type=full_scoring)").new_initial_state(), game.start(None)
    observer = make_observation(theirs.get_game())
    while not theirs.is_terminal():
        outcomes = [outcome for outcome, _ in theirs.chance_outcomes()]
        theirs.apply_action(outcomes[rng.integers(len(outcomes))])
        player, dice = theirs.current_player(), theirs.observation_tensor(0)[-2:]
        ours = game.play(ours, game.parse_move(ours, "{:.0f}{:.0f}".format(*dice)))
        (board, _, roll), moves, ends = game.parts(ours), game.moves(ours), _ends_of_turn(theirs, observer)
        boards = np.zeros((len(moves), len(board)), np.int8)
        for move, after in zip(moves, boards, strict=True):
            play_move(board, roll, STEPS[move], after)
        boards, expected = [after.tobytes() for after in boards], _boards_of(list(ends), 1 - player)
        counts.update(turns=1, boards=len(expected))
        if sorted(boards) != sorted(expected):
            return counts + Counter({f"differs in {game.format(ours)}": 1})
        seen, theirs = list(ends.items())[rng.integers(len(ends))]
        ours = game.play(ours, moves[boards.index(*_boards_of([seen], 1 - player))])
    result = abs(theirs.returns()[0]) * (1 if counts["turns"] % 2 else -1)  # for the side that started
    agrees = not game.moves(ours) and game.value(ours) == result
    return counts + Counter({f"won by {abs(result):.0f}" if agrees else f"result differs in {game.format(ours)}": 1})
