import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from hypothesis import given

from dtsearch.runs import Runner, WorkerError, folder, workers
from othello import InputError, StorageError
from tests.damage import EDITS, edited

PINNED = Path(__file__).parents[1] / "pinned" / "run"
SQUARES = [item * item for item in range(50)]


def make_squarer(fail_at=None):
    def squares(chunk):  # a closure is sent whole, so workers need not import this file
        for item in chunk:
            if item == fail_at:
                raise InputError(f"no square for {item}")
            yield item * item

    return squares


def run(work=None, name="squares", count=50, settings=None, **options):
    with Runner(settings=settings, **options) as runner:
        return list(runner.map(work or make_squarer(), range(count), name))


@pytest.fixture(scope="module")
def saved_run(tmp_path_factory):
    run(count=8, out=(out := tmp_path_factory.mktemp("run")))
    return out


def test_workers_give_the_same_records_keep_those_before_an_error_and_leave(tmp_path):
    with Runner(2, out=tmp_path) as runner:
        pids = set(runner.map(lambda chunk: [os.getpid()] * len(chunk), range(20), "pids"))
        assert os.getpid() not in pids
        assert list(runner.map(make_squarer(), range(50), "whole")) == SQUARES
        assert all(map(psutil.pid_exists, pids))
        with pytest.raises(InputError, match="no square for 31"):
            list(runner.map(make_squarer(31), range(50), "squares"))
    assert not any(map(psutil.pid_exists, pids))
    assert run(lambda chunk: [None] * len(chunk), out=tmp_path) == SQUARES[:31] + [None] * 19


def test_the_works_prints_go_to_standard_error_and_the_callers_do_not(capsys):
    def chatty(chunk):
        try:
            for item in chunk:
                print("work", item)
                yield item
        finally:
            print("closed")

    with Runner() as runner:
        print("caller", next(runner.map(chatty, range(3), "chat")))
    assert capsys.readouterr() == ("caller 0\n", "work 0\nclosed\n")


def test_a_dead_worker_is_reported():
    with pytest.raises(WorkerError, match="died"):
        run(lambda chunk: os._exit(1), jobs=2)


@pytest.mark.parametrize("work", [lambda chunk: [], lambda chunk: [0] * 99])
def test_work_must_give_one_record_an_item(work):
    with pytest.raises(RuntimeError, match="one record for each"):
        run(work)


def test_a_file_cut_at_any_byte_goes_on_to_the_same_file(tmp_path):
    run(count=4, out=tmp_path)
    file = tmp_path / "squares.jsonl"
    whole = file.read_bytes()
    for length in range(whole.index(b"\n"), len(whole) + 1):
        file.write_bytes(whole[:length])
        assert run(count=4, out=tmp_path) == SQUARES[:4]
        assert file.read_bytes() == whole


def test_a_file_saved_again_by_an_editor_is_read(tmp_path):
    run(out=tmp_path)
    for file in tmp_path.glob("*.json*"):
        file.write_bytes(b"\xef\xbb\xbf" + file.read_bytes().replace(b"\n", b"\r\n") + b"\r\n")
    assert run(make_squarer(0), out=tmp_path) == SQUARES


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"item":7,', '"item":6,', "item 7"),
        ('"item":7,', "\0", "item 7"),
        ('"record":49,', '"record":48,', "item 7, found one that was changed"),
        ('"record":49,', '"record":NaN,', "item 7, found one that was changed"),
        ('{"kind"', '// mine\n{"kind"', "one JSON object a line"),
        ('"version":1', '"version":2', "upgrade"),
        ("dtsearch run", "other", "foreign"),
    ],
)
def test_damage_is_refused_and_left_as_it_is(tmp_path, old, new, message):
    run(out=tmp_path)
    file = tmp_path / "squares.jsonl"
    file.write_text(damaged := file.read_text().replace(old, new))
    with pytest.raises(StorageError, match=message):
        run(out=tmp_path)
    assert file.read_text() == damaged


@pytest.mark.parametrize("name", ["run.json", "squares.jsonl"])
@given(edits=EDITS)
def test_any_damage_is_refused_or_leaves_the_results_right(tmp_path_factory, saved_run, name, edits):
    out = shutil.copytree(saved_run, tmp_path_factory.getbasetemp() / "fuzzed-run", dirs_exist_ok=True)
    (out / name).write_bytes(edited((out / name).read_bytes(), edits))
    with contextlib.suppress(InputError):
        assert run(count=8, out=out) == SQUARES[:8]


def test_other_settings_versions_and_writers_are_refused(tmp_path, monkeypatch):
    run(out=tmp_path, settings={"seed": 1})
    with pytest.raises(InputError, match="seed was 1 and is now 2"):
        run(out=tmp_path, settings={"seed": 2})
    with pytest.raises(InputError, match="items was 50 and is now 60"):
        run(count=60, out=tmp_path, settings={"seed": 1})
    with Runner(out=tmp_path, settings={"seed": 1}), pytest.raises(InputError, match="another run is writing"):
        Runner(out=tmp_path, settings={"seed": 1})
    monkeypatch.setattr(folder, "VERSION", "99")
    with pytest.raises(InputError, match=r"an unfinished run of dtsearch .*, which 99 cannot go on with"):
        run(name="another part", out=tmp_path, settings={"seed": 1})


def test_a_run_that_saved_nothing_does_not_bar_the_next(tmp_path):
    with pytest.raises(InputError, match="no square"):
        run(make_squarer(0), out=tmp_path, settings={"player": "mistyped"})
    assert run(out=tmp_path, settings={"player": "right"}) == SQUARES


def test_every_name_gets_its_own_file_inside_the_folder(tmp_path):
    names = ["a:b", "a/b", "A:b", "../a", "", "x" * 500]
    for number, name in enumerate(names):
        assert run(lambda chunk, number=number: [number], name, 1, out=tmp_path / "run") == [number]
    assert len(list(tmp_path.glob("run/*.jsonl"))) == len(names)


def test_the_pinned_run_opens(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "VERSION", json.loads((PINNED / "run.json").read_text())["dtsearch"])
    shutil.copytree(PINNED, tmp_path / "run")
    assert run(make_squarer(0), count=3, settings={"seed": 0}, out=tmp_path / "run") == [0, 1, 4]


def test_a_missing_cluster_is_explained(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(WorkerError, match="no Dask scheduler answers"):
            Runner(scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(WorkerError, match=r"dtsearch\[cluster\]"):
            Runner(scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


@pytest.fixture
def shadowed(tmp_path):
    for name in ("train", "agents"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module was imported')")
    return tmp_path


def test_a_dask_worker_runs_where_scripts_hide_our_packages_and_is_missed_when_it_dies(shadowed, monkeypatch):
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", processes=True) as cluster:
        command = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        command += ["--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--nthreads", "1"]
        with subprocess.Popen(command, cwd=shadowed, stderr=subprocess.DEVNULL) as worker:
            try:
                assert run(scheduler=cluster.scheduler_address) == SQUARES
                with pytest.raises(InputError, match="no square for 9"):
                    run(make_squarer(9), scheduler=cluster.scheduler_address)
                monkeypatch.setattr(workers, "WORKER_WAIT_SECONDS", 0.2)
                with pytest.raises(WorkerError, match="has no workers"):
                    run(lambda chunk: os._exit(1), scheduler=cluster.scheduler_address)
            finally:
                worker.kill()


@pytest.mark.parametrize("interrupt", [True, False], ids=["ctrl-c", "kill"])
def test_no_worker_outlives_a_stopped_run(shadowed, interrupt):
    command = [sys.executable, "-m", "dtsearch", "match", "random-move", "alphabeta:depth=1", "--games", "1000000"]
    command += ["--jobs", "2", "--out", "run"]
    process = subprocess.Popen(
        command,
        cwd=shadowed,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background job ignores Ctrl-C, and so would its children.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while sum(file.stat().st_size for file in shadowed.glob("run/*.jsonl")) < 2_000:
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.02)
        assert len(psutil.Process(process.pid).children()) >= 2
        if interrupt:
            os.killpg(process.pid, signal.SIGINT)
        else:
            process.kill()
        errors = process.communicate(timeout=20)[1]  # the pipe stays open while any worker lives
    finally:
        process.kill()
    assert "Traceback" not in errors
    assert process.returncode != 0
