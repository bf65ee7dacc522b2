"""Installs the last commit into a new virtual environment outside the checkout, and uses it there.

wheel             builds a wheel, checks its contents, and runs it read-only, with no writable home
git               runs what `pip install git+file://...` gives
lowest [TEST...]  runs the tests, or those named, with each dependency at its lower bound
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
PACKAGES = ("agents", "dtsearch", "dtsearch_core", "dtsearch_env", "othello", "train")
_ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
_EVERY_ID = """
import gymnasium as gym
import dtsearch_env

for name in [name for name in gym.registry if name.startswith("Othello")]:
    for env in (gym.make(name), gym.make_vec(name, num_envs=4)):
        _, info = env.reset(seed=0)
        env.step(info["action_mask"].argmax(-1))
    print(name)
"""


def run(*command: object, cwd: Path = PROJECT, env: dict[str, str] = _ENVIRONMENT, shown: bool = False) -> str:
    words = list(map(str, command))
    print("+", *(word.strip().partition("\n")[0] for word in words), flush=True)
    result = subprocess.run(words, cwd=cwd, env=env, stdout=None if shown else subprocess.PIPE, text=True)
    require(result.returncode == 0, f"that command ended with status {result.returncode}")
    return result.stdout


def require(condition: object, failure: str) -> None:
    if not condition:
        sys.exit(f"failed: {failure}")


class Sandbox:
    """A clone, an empty virtual environment and a user's folder."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.clone, self.venv, self.work = folder, folder / "clone", folder / "venv", folder / "work"
        self.python = self.venv / "bin" / "python"
        run("git", "clone", "--quiet", PROJECT, self.clone)
        run(sys.executable, "-m", "venv", self.venv)
        self.work.mkdir()

    def pip(self, command: str, *arguments: object) -> None:
        run(self.python, "-m", "pip", command, "--quiet", *arguments, cwd=self.clone)

    def use(self, prefix: tuple[str, ...] = (), env: dict[str, str] = _ENVIRONMENT) -> None:
        """The README's snippet beside a user's `train.py`; then the ids and the command beside `agents.py` too."""

        def as_user(*command: object) -> str:
            return run(*prefix, *command, cwd=self.work, env=env)

        hiding = "raise SystemExit('the wrong module was imported')"
        snippet = re.findall(r"^```python\n(.*?)^```", (self.clone / "README.md").read_text(), re.M | re.S)[0]
        (self.work / "train.py").write_text(hiding)
        print(as_user(self.python, "-c", f"{snippet}\nassert dtsearch_env.__file__.startswith({str(self.venv)!r})"))
        (self.work / "agents.py").write_text(hiding)
        require(len(as_user(self.python, "-c", _EVERY_ID).split()) >= 3, "an id is not registered")
        command = self.venv / "bin" / "dtsearch"
        report = json.loads(as_user(command, "evaluate", "--episodes", 40, "--json"))
        require(report["policies"][0]["nodes"] > report["policies"][-1]["nodes"], "MGSS2 did not search")
        print(as_user(self.python, "-m", "dtsearch", "match", "mgss2", "random-move", "--games", 4, "--jobs", 2))
        as_user(command, "analyze", "f5d6", "--html", "search.html")


def check_contents(wheel: Path, clone: Path) -> None:
    """A wheel holds every committed file of the packages, data and all, and nothing else."""
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    found = {name for name in names if ".dist-info/" not in name}
    expected = set(run("git", "ls-files", *PACKAGES, cwd=clone).split()) | {f"{name}/py.typed" for name in PACKAGES}
    require(found == expected, f"the wheel lacks {sorted(expected - found)} and adds {sorted(found - expected)}")
    require(any(name.endswith("/LICENSE") for name in names), "the wheel lacks the licence")
    print(f"{wheel.name}: {len(found)} files, {wheel.stat().st_size / 1e6:.1f} MB")


def check_wheel(sandbox: Sandbox) -> None:
    sandbox.pip("wheel", "--no-deps", "--wheel-dir", sandbox.folder, ".")
    (wheel,) = sandbox.folder.glob("*.whl")
    check_contents(wheel, sandbox.clone)
    sandbox.pip("install", wheel)
    home, scratch = sandbox.folder / "home", sandbox.folder / "scratch"
    home.mkdir()
    scratch.mkdir()
    run("chmod", "-R", "a-w", sandbox.venv, home)
    # Root writes anywhere, unless it gives up that power.
    prefix = ("setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override") if os.geteuid() == 0 else ()
    run(*prefix, "sh", "-c", '! mkdir "$0/probe" 2>/dev/null && ! mkdir "$1/probe" 2>/dev/null', sandbox.venv, home)
    sandbox.use(prefix, {"PATH": os.environ["PATH"], "HOME": str(home), "TMPDIR": str(scratch)})
    require(any(scratch.glob("dtsearch-*/compiled/*")), "no compiled code was kept among the temporary files")


def check_git(sandbox: Sandbox) -> None:
    sandbox.pip("install", f"git+{PROJECT.as_uri()}")
    sandbox.use()


def check_lowest(sandbox: Sandbox, *tests: str) -> None:
    bounds = ("-c", "constraints-lowest.txt", "-c", "constraints.txt")
    sandbox.pip("install", "--no-compile", *bounds, "--editable", ".[train,cluster,dev]")
    run(sandbox.venv / "bin" / "tensorboard", "--version")
    run(sandbox.python, "-m", "pytest", "-q", "--tb=short", *tests, cwd=sandbox.clone, shown=True)


if __name__ == "__main__":
    checks = {"wheel": check_wheel, "git": check_git, "lowest": check_lowest}
    if len(sys.argv) < 2 or sys.argv[1] not in checks:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        checks[sys.argv[1]](Sandbox(Path(temporary).resolve()), *sys.argv[2:])
    print(f"{sys.argv[1]}: passed")
