"""Limits, odd specs, Ctrl-C and awkward places to run from."""

import contextlib
import inspect
import os
import re
import signal
import subprocess
import sys
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agents
import othello
from agents.specs import BUILT_IN
from dtsearch_core.storage import cache_folder
from othello import Board, InputError
from tests.oracles.games import random_board

MIDGAME, ENDGAME = random_board(0, 20), random_board(1, 54)
LIMITS = [
    ("alphabeta:depth={}", 60),
    ("alphabeta:nodes={}", 10**12),
    ("bestfirst:nodes={}", 5_000_000),
    ("uct:nodes={}", 5_000_000),
    ("gumbel:nodes={}", 1_000_000),
    ("mgss2:max_nodes={}", 1_000_000),
    ("mgssx:nodes={}", 1_000_000),
]
VALUES = [
    "-1",
    "0",
    "1",
    "3",
    "100",
    "0.5",
    "1e400",
    "nan",
    "9" * 30,
    "true",
    "none",
    "pvs",
    "plausible",
    "rich",
    "é",
]


@pytest.mark.parametrize(("spec", "limit"), LIMITS)
def test_a_limit_is_allowed_and_one_more_is_refused_when_the_agent_is_made(spec, limit):
    agents.make(spec.format(limit))
    with pytest.raises(InputError, match=f"to {limit:,}, got {limit + 1}"):
        agents.make(spec.format(limit + 1))


@st.composite
def specs(draw):
    name = draw(st.sampled_from(sorted(BUILT_IN.keys() - {"gtp"})))  # whose text is a command to run
    keys = st.sampled_from([*inspect.signature(BUILT_IN[name]).parameters, "other"])
    options = draw(st.dictionaries(keys, st.sampled_from(VALUES), max_size=2))
    return f"{name}:" + ",".join(f"{key}={value}" for key, value in options.items())


@pytest.mark.filterwarnings("ignore:a model trained at")
@settings(max_examples=400)
@given(specs() | st.text(max_size=12))
def test_any_spec_plays_a_legal_move_or_is_refused(spec):
    with contextlib.suppress(InputError, FileNotFoundError):
        assert agents.make_player(spec).choose(ENDGAME, 0).move in ENDGAME.legal_moves()


@given(st.text("abcdefgh0123456789 XO-*.;:,pas\n", max_size=80) | st.text(max_size=8), st.integers(0, 67))
def test_any_text_is_a_board_or_moves_or_is_refused(text, place):
    obf = Board().to_obf()
    with contextlib.suppress(InputError):
        board = Board.parse(obf[:place] + text[:2] + obf[place + 1 :])
        assert not board.black & board.white
    with contextlib.suppress(InputError):
        assert all(0 <= move <= othello.PASS for move in othello.parse_transcript(text))


def seconds_to_stop(search):
    """CPU seconds from an interrupt, a moment into `search`, until that reaches its caller."""
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    start = time.process_time()
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
    try:
        with pytest.raises(KeyboardInterrupt):
            search()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    return time.process_time() - start - 0.05


@pytest.mark.parametrize(
    ("spec", "size"),
    [
        ("alphabeta:ordering=none,depth=", 60),
        ("alphabeta:search=pvs,depth=", 60),
        ("alphabeta:nodes=", 10**12),
        ("alphabeta:paced=true,nodes=", 10**12),
        ("uct:nodes=", 5_000_000),
        ("gumbel:nodes=", 1_000_000),
        ("mgssx:nodes=", 1_000_000),
    ],
)
def test_ctrl_c_stops_a_deep_search(spec, size):
    agents.make_player(f"{spec}3").choose(MIDGAME, 0)  # compiles
    player = agents.make_player(f"{spec}{size}")
    assert seconds_to_stop(lambda: player.choose(MIDGAME, 0)) < 1


def test_ctrl_c_stops_perft():
    othello.perft(3)
    assert seconds_to_stop(lambda: othello.perft(20)) < 1


STUBBORN = """
import hashlib, sys, threading, time
from numba.core.compiler_lock import global_compiler_lock

def announce():
    print("busy", file=sys.stderr, flush=True)

class Native:
    def choose(self, board, seed=None):
        announce()
        hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)

class Dropping:
    def choose(self, board, seed=None):
        Slow()
        time.sleep(600)

class Slow:
    def __del__(self):
        announce()
        time.sleep(600)

class Compiling:
    def choose(self, board, seed=None):
        threading.Thread(target=global_compiler_lock(Slow().__del__)).start()
        time.sleep(600)

class Masking:
    def choose(self, board, seed=None):
        try:
            announce()
            time.sleep(600)
        except KeyboardInterrupt:
            raise ImportError("as an interrupted extension does")
"""


@pytest.mark.parametrize("player", ["Native", "Dropping", "Compiling", "Masking"])
def test_ctrl_c_ends_a_command_that_would_miss_or_hide_it(tmp_path, player):
    (tmp_path / "stubborn.py").write_text(STUBBORN)
    with subprocess.Popen(
        [sys.executable, "-m", "dtsearch", "match", f"stubborn.py:{player}", "random-move"],
        cwd=tmp_path,
        env=os.environ | {"DTSEARCH_TRACEBACK": "1"},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's background job ignores it
    ) as process:
        try:
            assert "busy\n" in iter(process.stderr.readline, "")
            time.sleep(0.1)
            process.send_signal(signal.SIGINT)
            assert (process.wait(timeout=10), process.stderr.read()) == (130, "")
        finally:
            process.kill()


def test_the_environment_needs_no_home_and_a_second_start_compiles_nothing(tmp_path):
    for name in ("train", "agents"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module was imported')")
    script = (
        "import gymnasium as gym; env = gym.make('dtsearch_env:OthelloMeta-v0'); env.reset(); print(env.step(0)[2])"
    )
    places = {"HOME": str(tmp_path / "train.py"), "XDG_CACHE_HOME": "", "DTSEARCH_CACHE": str(cache_folder())}
    for _ in range(2):
        result = subprocess.run(
            [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | places, capture_output=True
        )
    assert (result.stdout, result.stderr) == (b"True\n", b"")


def test_help_describes_the_arguments_and_loads_no_heavy_library():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "dtsearch", "match", "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert re.search(r"The other player's spec\.\s+\[required]", result.stdout)
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "gymnasium", "matplotlib", "torch"}
