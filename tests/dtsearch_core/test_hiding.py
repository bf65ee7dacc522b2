"""Users' scripts and folders, and other distributions, that have the names of our packages."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from dtsearch_core.hiding import HIDEABLE
from tests.conftest import PROJECT

WRONG = "raise SystemExit('the wrong module was imported')"
REQUIRING = f"""
import importlib.util, sys
sys.path.append({str(PROJECT)!r})
from dtsearch_core.hiding import HIDEABLE, HiddenPackageError, require
for name in HIDEABLE:
    try:
        require(name)
        print(importlib.util.find_spec(name).origin)
    except HiddenPackageError as error:
        print(error)
"""
# As an editable install does: after the whole path, so that even a bare folder comes first.
EDITABLE = f"""
import importlib.machinery, sys
class Last:
    def find_spec(name, path=None, target=None):
        return None if path else importlib.machinery.PathFinder.find_spec(name, [{str(PROJECT)!r}])
sys.meta_path.append(Last)
"""
LAZY = "class Lazy:\n    def predict(self, observation):\n        return 0, None\n"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def distribution(name, file):
    """The files of an installed distribution that holds `file`."""
    record = f"{name.replace('-', '_')}-1.dist-info"
    return {file: WRONG, f"{record}/METADATA": f"Name: {name}\nVersion: 1\n", f"{record}/RECORD": f"{file},,\n"}


def python(folder, script, *flags):
    return subprocess.run([sys.executable, *flags, "-c", script], cwd=folder, capture_output=True, text=True)


def test_require_names_a_script_a_package_and_a_distribution_without_running_them(tmp_path):
    write(tmp_path, {"othello.py": WRONG, "train/__init__.py": WRONG, **distribution("rival", "agents/__init__.py")})
    assert python(tmp_path, REQUIRING, "-S", "-E").stdout.splitlines() == [
        f"{tmp_path}/agents, from the distribution rival, hides dtsearch's package `agents`; "
        "give each a virtual environment of its own",
        f"{tmp_path}/othello.py hides dtsearch's package `othello`; rename yours",
        f"{tmp_path}/train hides dtsearch's package `train`; rename yours",
    ]


def test_a_bare_folder_gives_way_even_once_imported_and_its_modules_still_import(tmp_path):
    write(tmp_path, {"agents/notes.txt": "", "othello/mine.py": "", "train/mine.py": "NAME = 'mine'"})
    script = REQUIRING.replace(f"sys.path.append({str(PROJECT)!r})", f"{EDITABLE}\nimport othello.mine")
    result = python(tmp_path, f"{script}\nimport train.mine\nprint(train.mine.NAME)", "-S", "-E")
    assert result.stdout.split() == [*(str(PROJECT / name / "__init__.py") for name in HIDEABLE), "mine"]


@pytest.mark.parametrize(
    ("file", "module"), [("othello.py", "agents.gtp"), ("agents.py", "dtsearch.measure"), ("agents.py", "train.play")]
)
def test_an_import_that_cannot_work_says_what_hides_what(tmp_path, file, module):
    write(tmp_path, {file: WRONG})
    last = python(tmp_path, f"import {module}").stderr.splitlines()[-1]
    assert last.endswith(f": {tmp_path / file} hides dtsearch's package `{file[:-3]}`; rename yours")


def test_gym_make_works_beside_all_that_it_does_not_need(tmp_path):
    write(tmp_path, {"othello/games.txt": "", "train/__init__.py": WRONG, **distribution("a", "agents/__init__.py")})
    script = "import gymnasium as gym; print(gym.make('dtsearch_env:OthelloMeta-v0').action_space)"
    assert python(tmp_path, script).stdout == "Discrete(17)\n"


def test_a_users_own_othello_py_may_hold_their_game(tmp_path):
    write(tmp_path, {"othello.py": "from tests.oracles.users_games import OneDecision\nclass Mine(OneDecision): pass"})
    script = f"""{EDITABLE}
import gymnasium as gym, dtsearch, dtsearch_env, othello
print(gym.make("GameMeta-v0", game=othello.Mine()).action_space, dtsearch.search("othello.py:Mine", (2, 0)).move)
gym.make("GameMeta-v0")
"""
    result = python(tmp_path, script)
    assert result.stdout == "Discrete(17) 2\n"
    assert result.stderr.endswith(f"{tmp_path}/othello.py hides dtsearch's package `othello`; rename yours\n")


def test_the_command_and_its_workers_work_beside_them_all_and_reach_the_users_modules(dtsearch, tmp_path):
    write(tmp_path, {"othello.py": WRONG, "train/__init__.py": WRONG, "agents/__init__.py": WRONG})
    write(tmp_path, {"agents/mine.py": "from agents.lazy import Lazy", "agents/lazy.py": LAZY})
    report = json.loads(dtsearch("evaluate", "agents.mine:Lazy", "--episodes", 4, "--jobs", 2, "--json").stdout)
    assert report["policies"][0]["return"] == 0
    write(tmp_path, {"mine.py": "from othello import MyBoard"})
    assert f"package `othello` hides {tmp_path}/othello.py" in dtsearch("match", "mine:A", "stop", status=1).stderr


@pytest.mark.parametrize("package", ["agents", "train"])
def test_a_package_that_pip_overwrote_stops_only_the_commands_that_need_it(dtsearch, tmp_path, package):
    site = tmp_path / "site"
    for name in ("dtsearch", "dtsearch_core", package):
        shutil.copytree(PROJECT / name, site / name, ignore=shutil.ignore_patterns("data"))
    for name in {"dtsearch_env", *HIDEABLE} - {package}:
        (site / name).symlink_to(PROJECT / name)
    write(site, distribution("other-agents", f"{package}/__init__.py"))
    env = os.environ | {"PYTHONPATH": str(site)}
    assert "\n  tune " in dtsearch("--help", env=env).stdout
    assert "--episodes" in dtsearch("evaluate", "--help", env=env).stdout
    for command in (["train", "--rounds", "1"], *[["evaluate"]] * (package == "agents")):
        (line,) = dtsearch(*command, status=1, env=env).stderr.splitlines()
        assert f"the distribution other-agents has overwritten or removed dtsearch's package `{package}`" in line
    assert "absent.obf" in dtsearch("solve", "absent.obf", status=1, env=env).stderr
