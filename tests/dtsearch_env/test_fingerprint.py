"""Nothing stale comes back from the cache of games, and nothing is measured twice.

Each edit here changes only states that no playout comes to, so the game's behaviour cannot give it away.
"""

import importlib
import sys

import numpy as np
import pytest
import torch

from dtsearch_env import make_game
from dtsearch_env.measuring import reach
from dtsearch_env.measuring.fingerprint import fingerprint
from tests.oracles.python_games import Kalah, Nim

HEAD = """
import argparse, functools, pathlib, numpy as np, torch
from tests.oracles.python_games import Nim
"""
BODY = """
class Mine(Nim):
    {}
    def value(self, state):
        return Nim.value(self, state) + ({}) * (state[0][0] == 99)
"""
# By case: the top of the file, the top of the class, and the term. NUMBER is the weight, which the files hold too.
HOLDERS = {
    "code": ("", "", "NUMBER"),
    "a global": ("WEIGHTS = np.array([NUMBER])", "", "WEIGHTS[0]"),
    "a table's tail": ("TABLE = dict.fromkeys(range(150_000), 0) | {-1: NUMBER}", "", "TABLE[-1]"),
    "a table's method": ("weight = {1: NUMBER}.get", "", "weight(1)"),
    "settings": ("ARGS = argparse.Namespace(weight=NUMBER)", "", "ARGS.weight"),
    "beside a counter": ("S = {'calls': 0, 'w': NUMBER}", "", "S.update(calls=S['calls'] + 1) or S['w']"),
    "slots": ("class W:\n    __slots__ = 'w'\nw = W(); w.w = NUMBER", "", "w.w"),
    "a cached property": ("", "weight = functools.cached_property(lambda self: NUMBER)", "self.weight"),
    "a decorated function": ("@torch.no_grad()\ndef weight(): return NUMBER", "", "weight()"),
    "a helper's helper": ("import outer", "", "outer.weight()"),
    "a helper's weights": ("import loader", "", "loader.WEIGHTS[0]"),
    "an import in a function": ("def weight():\n    from inner import W\n    return W", "", "weight()"),
    "a file, at first use": ("load = functools.cache(lambda: np.load('w.npy'))", "", "load()[0]"),
    "a file, in a rare state": ("", "path = pathlib.Path('w.npy')", "state[0][0] == 99 and np.load(self.path)[0]"),
    "a file, by a name that is made": (
        "",
        "def w(self): return vars(self).setdefault('ws', np.load('w' + self.name[:0] + '.npy'))",
        "self.w()[0]",
    ),
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Writes a game and its helpers, and imports them as a new process would."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    names = ("mine", "outer", "inner", "loader")

    def write_and_import(parts, number):
        np.save("w.npy", [number])
        texts = (
            HEAD + parts[0] + BODY.format(*parts[1:]),
            "import inner\ndef weight(): return inner.W",
            "W = NUMBER",
            "import numpy as np\nWEIGHTS = np.load('w.npy')",
        )
        for name, text in zip(names, texts, strict=True):
            (tmp_path / f"{name}.py").write_text(text.replace("NUMBER", str(number)))
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return importlib.import_module("mine")

    yield write_and_import
    for name in names:
        sys.modules.pop(name, None)


@pytest.mark.parametrize("case", HOLDERS)
def test_it_changes_with_a_weight_wherever_that_is_kept_and_with_nothing_else(load, case):
    first, again, edited = (fingerprint(load(HOLDERS[case], number).Mine()) for number in (0.25, 0.25, 0.75))
    assert first == again != edited


def test_a_game_that_was_installed_is_the_users_too(load, tmp_path, monkeypatch):
    monkeypatch.setattr(reach, "_LIBRARIES", (*reach._LIBRARIES, str(tmp_path)))
    assert len({fingerprint(load(HOLDERS["code"], number).Mine()) for number in (0.25, 0.75)}) == 2
    reach.installed_games.discard("mine")


def test_it_changes_with_parameters_and_with_weights_that_are_changed_in_place():
    assert fingerprint(Kalah()) == fingerprint(Kalah()) != fingerprint(Kalah(2))
    game = Nim()
    game.network, game.table = torch.nn.Sequential(torch.nn.Linear(2, 1)), np.zeros(3)
    keys = [fingerprint(game)]
    for weights in (game.network[0].bias.data, game.table):
        weights += 1
        keys.append(fingerprint(game))
    assert len(set(keys)) == 3


def test_a_replaced_evaluator_counts():
    game = make_game("open_spiel:tic_tac_toe")
    rare = [game.with_evaluator(lambda state, at=at: 0.5 * (len(state.actions) == at)) for at in (50, 50, 51)]
    assert fingerprint(rare[0]) == fingerprint(rare[1]) != fingerprint(rare[2])


@pytest.mark.parametrize(
    "parts",
    [
        ("MEMO = {}", "", "MEMO.setdefault(state, 0)"),
        ("MEMO = {}", "", "MEMO.setdefault(str(state), Nim()) and 0"),
        ("", "calls = []", "self.calls.append(state) or 0"),
        ("", "", "vars(self).setdefault('memo', {}).setdefault(state, 0)"),
        ("", "", "setattr(self, 'calls', getattr(self, 'calls', 0) + 1) or 0"),
    ],
)
def test_counters_and_memos_do_not_count_even_if_games_share_them(load, parts):
    module = load(parts, 0)
    game = module.Mine()
    before = fingerprint(game)
    game.value(((40, 40), 0))
    assert fingerprint(game) == fingerprint(module.Mine()) == before


def test_a_scripts_variable_with_the_name_of_an_attribute_does_not_count(load):
    module = load(("", "total = 0", "self.total"), 0)
    before = fingerprint(module.Mine())
    module.total = 17
    assert fingerprint(module.Mine()) == before


def test_a_spec_gives_its_file_as_it_is_now(tmp_path):
    for number in (0.25, 0.75):
        (tmp_path / "edited.py").write_text(HEAD + BODY.format("", number))
        assert make_game(f"{tmp_path}/edited.py:Mine").value(((99, 0), 0)) == number
