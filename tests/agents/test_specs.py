import contextlib
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
from othello import Board, InputError


@pytest.mark.parametrize(
    "spec", ["mgss2:cost=0.01", "mgss", "alphabeta:depth=2,ordering=none", "stop", "random", "random-move"]
)
def test_every_spec_plays(spec):
    assert agents.make_player(spec).choose(Board(), 0).move in (19, 26, 37, 44)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("mgs2", "did you mean 'mgss2'"),
        ("mgss2:cots=1", "unknown option 'cots'"),
        ("mgss2:cost=-1", "cost must be"),
        ("mgss2:cost=nan", "cost must be"),
        ("mgss2:cost", "name=value"),
        ("absent.py:Policy", "no file"),
        ("no_such_module:Policy", "ModuleNotFoundError"),
    ],
)
def test_a_bad_spec_names_its_fault(spec, message):
    with pytest.raises(InputError, match=message):
        agents.make(spec)


@given(st.text("costfqmax_nodes=,.-019 ", max_size=20))
def test_any_options_give_an_agent_or_a_clear_error(options):
    with contextlib.suppress(InputError):
        assert agents.make(f"mgss2:{options}").choose(Board(), 0).nodes >= 4


def test_a_users_train_py_loads_without_hiding_ours(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "train.py").write_text("class Mine:\n    def __init__(self, k): self.k = k\n    predict = print\n")
    assert agents.make(f"{tmp_path}/train.py:Mine:k=3").k == 3
    assert sys.path[-1] == str(tmp_path)
