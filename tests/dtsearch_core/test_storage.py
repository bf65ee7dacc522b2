import io
import os
import tempfile
import zipfile

import numpy as np
import pytest
from hypothesis import given

from dtsearch_core import storage
from dtsearch_core.storage import StoredArrays, atomic_write, cache_folder, save_arrays
from othello import StorageError
from tests.damage import EDITS, edited


@pytest.fixture
def stored(tmp_path):
    save_arrays(tmp_path / "a.npz", "toy", 2, {"x": np.arange(3.0), "nan": np.array([np.nan])}, {"seed": 7})
    return tmp_path / "a.npz"


def test_arrays_read_back_with_their_header(stored):
    found = StoredArrays(stored, "toy", 3)
    assert (found.version, found.about, found.array("x", float, (None,)).tolist()) == (2, {"seed": 7}, [0, 1, 2])


@pytest.mark.parametrize(("kind", "newest", "message"), [("bank", 2, "of kind 'toy'"), ("toy", 1, "upgrade")])
def test_another_kind_or_a_later_version_is_refused(stored, kind, newest, message):
    with pytest.raises(StorageError, match=message):
        StoredArrays(stored, kind, newest)


@pytest.mark.parametrize(
    ("name", "dtype", "shape"), [("y", float, (3,)), ("x", int, (3,)), ("x", float, (4,)), ("nan", float, (1,))]
)
def test_an_unexpected_array_is_refused(stored, name, dtype, shape):
    with pytest.raises(StorageError, match=f"expected '{name}'"):
        StoredArrays(stored, "toy", 2).array(name, dtype, shape)


def test_a_truncated_file_is_refused(stored):
    content = stored.read_bytes()
    for length in range(0, len(content), 17):
        stored.write_bytes(content[:length])
        with pytest.raises(StorageError, match="damaged"):
            StoredArrays(stored, "toy", 2)


def test_a_file_past_the_limit_is_refused_packed_or_unpacked(tmp_path, monkeypatch):
    save_arrays(path := tmp_path / "a.npz", "toy", 1, {"x": np.zeros(10_000)})
    for limit, message in ((100, "at most 100 bytes"), (10_000, "damaged")):
        monkeypatch.setattr(storage, "MAX_UNPACKED_BYTES", limit)
        with pytest.raises(StorageError, match=message):
            StoredArrays(path, "toy", 1)


@pytest.mark.parametrize("inside", [None, "header.json", "x.npy"])
@given(edits=EDITS)
def test_any_damage_to_the_archive_or_a_member_is_refused_or_harmless(tmp_path_factory, inside, edits):
    save_arrays(path := tmp_path_factory.getbasetemp() / "fuzzed.npz", "toy", 1, {"x": np.arange(3.0)})
    if inside:
        with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as clean, zipfile.ZipFile(path, "w") as archive:
            for name in clean.namelist():
                archive.writestr(name, edited(clean.read(name), edits if name == inside else []))
    else:
        path.write_bytes(edited(path.read_bytes(), edits))
    try:
        array = StoredArrays(path, "toy", 1).array("x", float, (3,))
    except StorageError:
        return
    assert inside == "x.npy" or array.tolist() == [0, 1, 2]


def test_an_interrupted_write_leaves_the_old_file_alone(stored):
    def write():
        with atomic_write(stored) as file:
            file.write(b"half")
            raise KeyboardInterrupt

    before = stored.read_bytes()
    with pytest.raises(KeyboardInterrupt):
        write()
    assert (stored.read_bytes(), list(stored.parent.iterdir())) == (before, [stored])


def test_a_failed_write_names_the_file_that_was_asked_for(tmp_path):
    with pytest.raises(FileNotFoundError) as caught:
        save_arrays(tmp_path / "missing" / "a.npz", "toy", 1, {})
    assert caught.value.filename == str(tmp_path / "missing" / "a.npz")


def test_with_no_home_the_cache_is_a_private_temporary_folder_or_nothing(stored, tmp_path, monkeypatch):
    monkeypatch.delenv("DTSEARCH_CACHE", raising=False)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("HOME", str(stored))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    found = cache_folder.__wrapped__()
    assert (found.parent, found.stat().st_mode & 0o777) == (tmp_path, 0o700)
    monkeypatch.setattr(os, "getuid", lambda: found.stat().st_uid + 1)  # as if someone else had made the folder
    assert cache_folder.__wrapped__() is None


def test_the_cache_falls_back_from_a_place_that_cannot_be_made(stored, tmp_path, monkeypatch):
    monkeypatch.setenv("DTSEARCH_CACHE", str(stored / "under_a_file"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache_folder.__wrapped__() == tmp_path / "dtsearch"
