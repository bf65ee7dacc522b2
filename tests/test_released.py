"""Programs written against 0.1.0 keep working, and the `--out` folders that it finished give their reports."""

import json
import re
import shlex
import tarfile
import warnings

import pytest
from typer.testing import CliRunner

from dtsearch.cli import app
from dtsearch_core.errors import InputError
from tests.conftest import PROJECT
from tests.interface import arguments_of, commands_of, find, members_of

PINNED = PROJECT / "tests" / "pinned"
RELEASED = json.loads((PINNED / "interface-0.1.0.json").read_text())
# How each folder in the archive was made. What that printed is beside it, as NAME.out.
COMMANDS = {
    "evaluate": "evaluate --episodes 4 --json",
    "match": "match mgssx:nodes=30 learned --games 4 --json",
    "frontier": "frontier --episodes 12 --games 2",
    "reproduce": "reproduce --quick --json",
    "fit": "fit --games 100 --calibration-games 50 --bank-size 3",
    "bank": "fit --from-games games.txt --bank-size 3",
    "train": "train --rounds 1 --episodes 100 --validation 20 --threads 1 --json --resume",
    "tune": "tune --siblings 100 --tuning-games 400 --threads 1",
}


def broken_calls(then, now):
    """How a call that fitted the arguments `then` could fail, or mean something else, with those `now`."""
    if then is None:
        return []
    if now is None:
        return ["it is no longer a function"]
    faults, by_name = [], {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    for place, (name, kind, default) in enumerate(then):
        if kind.startswith("VAR_"):
            faults += [] if any(kind == other for _, other, _ in now) else [f"*{name} is gone"]
        elif name not in by_name:
            faults.append(f"{name} is gone")
        else:
            new_place, new_kind, new_default = by_name.pop(name)
            if new_kind not in (kind, "POSITIONAL_OR_KEYWORD") or (kind != "KEYWORD_ONLY" and new_place != place):
                faults.append(f"{name} has moved")
            if default not in (None, new_default):
                faults.append(f"{name} has another default")
    new = [name for name, (_, kind, default) in by_name.items() if default is None and not kind.startswith("VAR_")]
    return faults + [f"{name} is new and required" for name in new]


@pytest.mark.parametrize(
    ("now", "faults"),
    [
        (lambda a, b=1, d=0, *, e=0, c=2, **more: 0, []),
        (lambda a=0, b=1, c=2, **others: 0, []),
        (lambda a, d=0, b=1, *, c=2, **more: 0, ["b has moved"]),
        (lambda a, *, b=1, c=3, **more: 0, ["b has moved", "c has another default"]),
        (lambda x, b=1, *, c=2: 0, ["a is gone", "*more is gone", "x is new and required"]),
    ],
)
def test_the_comparison_allows_additions_and_nothing_else(now, faults):
    assert broken_calls(arguments_of(lambda a, b=1, *, c=2, **more: 0), arguments_of(now)) == faults


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_name_imports_and_takes_its_arguments(name):
    then, thing = RELEASED["names"][name], find(name)
    assert broken_calls(then["arguments"], arguments_of(thing)) == []
    members = members_of(thing)
    assert then["members"].keys() <= members.keys()
    for member, arguments in then["members"].items():
        assert broken_calls(arguments, members[member]) == [], member


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_a_released_command_takes_its_arguments_and_flags(name):
    then, now = RELEASED["commands"][name], commands_of(app)[name]
    old = dict(enumerate(then["arguments"])) | then["flags"]
    new = dict(enumerate(now["arguments"])) | now["flags"]
    assert old.keys() <= new.keys()
    for key, about in new.items():
        if key not in old or not old[key]["required"]:
            assert not about["required"], key
        if key in old:
            assert about["values"] == old[key]["values"], key
            assert old[key]["required"] or about["default"] == old[key]["default"], key


@pytest.fixture
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def unpack(folders, name):
    with tarfile.open(PINNED / "finished-0.1.0.tar.xz") as archive:
        members = [member for member in archive if re.match(rf"{name}\b|games", member.name)]
        archive.extractall(folders, members, filter="data")


def run(name):
    result = CliRunner().invoke(app, [*shlex.split(COMMANDS[name]), "--out", name], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def contents(folder, *patterns):
    return {file.name: file.read_bytes() for pattern in patterns for file in folder.rglob(pattern)}


def assert_holds(now, then):
    """Keys may have been added."""
    if isinstance(then, dict):
        for key in then:
            assert_holds(now[key], then[key])
    elif isinstance(then, list):
        for new, old in zip(now, then, strict=True):
            assert_holds(new, old)
    else:
        assert now == pytest.approx(then)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_finished_folder_gives_its_report_and_nothing_is_computed_again(folders, name):
    unpack(folders, name)
    saved = ("*.jsonl", "run.json", "checkpoint.npz" if name == "train" else "*.npz")
    before, reports = contents(folders / name, *saved), contents(folders / name, "frontier.json", "table-1.json")
    for report in reports:
        (folders / name / report).unlink()
    with warnings.catch_warnings(record=True, action="always") as caught:
        printed, expected = run(name), (folders / f"{name}.out").read_text()
    if "--json" in COMMANDS[name]:
        assert_holds(json.loads(printed), json.loads(expected))
    else:
        assert set(expected.split()) <= set(printed.split())
    for report, text in reports.items():
        assert_holds(json.loads((folders / name / report).read_text()), json.loads(text))
    assert contents(folders / name, *saved) == before
    said = sum("holds the results of dtsearch 0.1.0" in str(warning.message) for warning in caught)
    assert said == (folders / name / "run.json").exists()


@pytest.mark.filterwarnings("error:.*holds the results")
@pytest.mark.parametrize(("name", "lost"), [("evaluate", "line"), ("match", "half a line"), ("frontier", "part")])
def test_an_unfinished_folder_is_refused_and_left_as_it_is(folders, name, lost):
    unpack(folders, name)
    part = min((folders / name).glob("*.jsonl"))
    if lost == "part":
        part.unlink()
    else:
        *lines, last = part.read_text().splitlines(keepends=True)
        part.write_text("".join(lines) + last[: 20 * (lost != "line")])
    before = contents(folders / name, "*.json*")
    with pytest.raises(InputError, match=r"an unfinished run of dtsearch 0\.1\.0"):
        run(name)
    assert contents(folders / name, "*.json*") == before
