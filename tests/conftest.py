import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("seeded")

PROJECT = Path(__file__).parents[1]


def pytest_make_parametrize_id(val, argname):
    """Workers must collect the same ids, and packed bytes can hold the time. Long texts would only be in the way."""
    return argname if isinstance(val, bytes) or (isinstance(val, str) and len(val) > 80) else None


@pytest.fixture(scope="session")
def real_data():
    """The folder of public Othello files, which are not part of the project."""
    folder = Path(os.environ.get("DTSEARCH_TEST_DATA", PROJECT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        pytest.skip(f"no public Othello files at {folder}; set DTSEARCH_TEST_DATA")
    return folder


@pytest.fixture
def dtsearch(tmp_path):
    """Runs the command in a process of its own, in an empty folder. It never prints a traceback."""

    def run(*arguments, status=0, **options):
        command = [sys.executable, "-m", "dtsearch", *map(str, arguments)]
        result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=500, **options)
        assert "Traceback" not in result.stderr, result.stderr
        assert result.returncode == status, result.stderr
        return result

    return run
