"""Files that we write: atomically, with a kind and a format version, and never as pickles."""

import contextlib
import functools
import io
import json
import os
import secrets
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from dtsearch_core.errors import StorageError

StrPath = str | os.PathLike[str]
MAX_UNPACKED_BYTES = 2**31
_HEADER = "header.json"


@contextlib.contextmanager
def atomic_write(path: StrPath) -> Iterator[IO[bytes]]:
    """Open a binary file that takes the place of `path` only if the block ends without an error."""
    target = Path(path)
    partial = target.with_name(f".{target.name}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        if error.filename == str(partial):
            raise OSError(error.errno, error.strerror, str(target)) from None
        raise
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_text(path: StrPath, text: str) -> None:
    with atomic_write(path) as file:
        file.write(text.encode())


def save_arrays(
    path: StrPath, kind: str, version: int, arrays: Mapping[str, np.ndarray], about: Mapping[str, Any] | None = None
) -> None:
    """Write an `.npz` file with a JSON header. The same content gives the same bytes."""
    members = {_HEADER: json.dumps({"kind": kind, "version": version, "about": about or {}}).encode()}
    for name, array in arrays.items():
        buffer = io.BytesIO()
        np.save(buffer, array, allow_pickle=False)
        members[f"{name}.npy"] = buffer.getvalue()
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


class StoredArrays:
    """What `save_arrays` wrote, checked to be of `kind` and of a version up to `newest`."""

    def __init__(self, path: StrPath, kind: str, newest: int) -> None:
        self.path = path
        if os.path.getsize(path) > MAX_UNPACKED_BYTES:
            raise StorageError(f"{path}: a dtsearch {kind} file may take at most {MAX_UNPACKED_BYTES:,} bytes")
        content = Path(path).read_bytes()
        try:
            header, self.arrays = _unpack(content)
            found_kind, self.version, self.about = header["kind"], int(header["version"]), dict(header["about"])
        except Exception as error:  # zipfile, its decompressors and NumPy each have errors of their own
            raise StorageError(f"{path}: expected a dtsearch {kind} file, found a damaged or foreign one") from error
        if found_kind != kind:
            raise StorageError(f"{path}: expected a dtsearch {kind} file, found one of kind {found_kind!r}")
        if not 1 <= self.version <= newest:
            raise StorageError(
                f"{path}: expected {kind} format {newest} or earlier, found {self.version}; upgrade dtsearch"
            )

    def array(self, name: str, dtype: Any, shape: tuple[int | None, ...]) -> np.ndarray:
        """One finite array of the given type and shape, where None stands for any length."""
        expected = f"{self.path}: expected {name!r} as {np.dtype(dtype)} of shape {shape}"
        if name not in self.arrays:
            raise StorageError(f"{expected}, found no such array")
        array = self.arrays[name]
        fits = array.ndim == len(shape) and all(
            want in (None, got) for want, got in zip(shape, array.shape, strict=True)
        )
        if array.dtype != dtype or not fits:
            raise StorageError(f"{expected}, found {array.dtype} of shape {array.shape}")
        if array.dtype.kind == "f" and not np.isfinite(array).all():
            raise StorageError(f"{expected}, found values that are not finite")
        return np.ascontiguousarray(array)


def _unpack(content: bytes) -> tuple[Any, dict[str, np.ndarray]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ValueError("too large")
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        arrays = {name[:-4]: np.load(io.BytesIO(archive.read(name)), allow_pickle=False) for name in names}
        return json.loads(archive.read(_HEADER)), arrays


@functools.cache
def cache_folder() -> Path | None:
    """Where compiled code and labels are kept: the first place that we own and can write, or None."""
    user = os.getuid() if hasattr(os, "getuid") else None
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    chosen = os.environ.get("DTSEARCH_CACHE")
    places = [Path(chosen).absolute()] if chosen else []
    places.append(Path(home, "dtsearch"))
    with contextlib.suppress(OSError):
        places.append(Path(tempfile.gettempdir(), f"dtsearch-{user}"))
    for place in filter(Path.is_absolute, places):
        with contextlib.suppress(OSError):
            place.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Compiled code is run from here, so a folder that someone else made is not trusted.
            if user in (None, place.stat().st_uid):
                with tempfile.TemporaryFile(dir=place):
                    return place
    return None
