"""The `--out` folder: `run.json` holds the settings, and each part of the run is a file of JSON lines."""

import contextlib
import hashlib
import json
import os
import re
import sys
import time
import warnings
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from dtsearch.runs.chunks import VERSION, encode
from dtsearch_core.errors import InputError, StorageError
from dtsearch_core.storage import StrPath, write_text

FORMAT_VERSION = 1
MAX_LINE_BYTES = 2**26
_KIND = "dtsearch run"
_SYNC_SECONDS = 5.0
_LONGEST_NAME = 80


class RunFolder:
    """A folder that this process alone writes to, until `close`.

    One that another release began is only read, as two releases' results must not be mixed.
    """

    def __init__(self, path: StrPath, settings: Mapping[str, Any]) -> None:
        self.path = Path(path)
        with contextlib.ExitStack() as stack:
            stack.enter_context(held_folder(self.path))
            manifest, header = self.path / "run.json", _header(settings)
            if not manifest.exists():
                write_text(manifest, json.dumps(header, indent=2) + "\n")
                stack.callback(self._withdraw_if_empty, manifest)
            with manifest.open("rb") as file:
                self._release = _check_header(manifest, file.read(MAX_LINE_BYTES), header)
            self._gave_old_results = False
            stack.callback(self._warn_of_old_results)
            self.close = stack.pop_all().close

    @property
    def is_read_only(self) -> bool:
        return self._release != VERSION

    @contextlib.contextmanager
    def journal(self, name: str, count: int, settings: Mapping[str, Any]) -> Iterator["Journal"]:
        path, header = self.path / _file_name(name), _header({"part": name, "items": count, **settings})
        if self.is_read_only:
            with self._finished_journal(path, header, count) as journal:
                yield journal
            return
        if not path.exists():
            write_text(path, encode(header) + "\n")
        with path.open("r+b") as file:
            self._check_part(path, file, header)
            start = file.tell()
            try:
                yield Journal(path, file, count)
            finally:
                os.fsync(file.fileno())
                if file.seek(0, os.SEEK_END) == start:
                    file.close()
                    path.unlink()

    @contextlib.contextmanager
    def _finished_journal(self, path: Path, header: dict[str, Any], count: int) -> Iterator["Journal"]:
        self._gave_old_results = False
        unfinished = InputError(
            f"{self.path} holds an unfinished run of dtsearch {self._release}, which {VERSION} cannot go on with. "
            "Finish it with that release, or use another --out folder"
        )
        if not path.exists():
            raise unfinished
        with path.open("rb") as file:
            self._check_part(path, file, header)
            start = file.tell()
            if sum(1 for _ in Journal(path, file, count).saved()) < count:
                raise unfinished
            file.seek(start)
            self._gave_old_results = True
            yield Journal(path, file, count)

    def _check_part(self, path: Path, file: IO[bytes], header: dict[str, Any]) -> None:
        if (release := _check_header(path, file.readline(MAX_LINE_BYTES), header)) != self._release:
            raise InputError(f"{path} is from dtsearch {release}, and its run from {self._release}")

    def _warn_of_old_results(self) -> None:
        if self._gave_old_results:
            message = f"{self.path} holds the results of dtsearch {self._release}; for {VERSION}'s, use another --out"
            warnings.warn(message, stacklevel=2)

    def _withdraw_if_empty(self, manifest: Path) -> None:
        """A run that saved nothing, perhaps for a mistyped setting, must not bar the corrected one."""
        if not any(self.path.glob("*.jsonl")):
            manifest.unlink(missing_ok=True)


class Journal:
    """The records of a part's first items, in order, one a line. Read `saved` to its end before any `append`."""

    def __init__(self, path: Path, file: IO[bytes], count: int) -> None:
        self._path, self._file, self._count = path, file, count
        self._length = 0
        self._synced = time.monotonic()

    def saved(self) -> Iterator[Any]:
        """The records so far. A last line that a kill left unfinished is dropped."""
        end = self._file.tell()
        while line := self._file.readline(MAX_LINE_BYTES):
            if line.isspace():
                continue
            entry = _parse(line)
            if entry is None and not self._file.read(MAX_LINE_BYTES).strip():
                break
            record = self._checked(entry or {})
            self._length, end = self._length + 1, self._file.tell()
            yield record
        if not self._file.writable():
            return
        self._file.seek(end - 1)
        if self._file.read(1) != b"\n":
            self._file.write(b"\n")
        self._file.truncate()

    def _checked(self, entry: dict[str, Any]) -> Any:
        expected = f"{self._path}: expected the record of item {self._length}"
        if entry.get("item") != self._length or "record" not in entry:
            raise StorageError(f"{expected}, found a damaged line")
        if "checksum" in entry and entry["checksum"] != _checksum(entry["record"]):
            raise StorageError(f"{expected}, found one that was changed after it was saved")
        if self._length == self._count:
            raise StorageError(f"{self._path}: expected {self._count} records, found more")
        return entry["record"]

    def append(self, record: str) -> None:
        line = f'{{"item":{self._length},"record":{record},"checksum":{_checksum(json.loads(record))}}}\n'.encode()
        if len(line) > MAX_LINE_BYTES:
            raise InputError(f"a record may take {MAX_LINE_BYTES:,} bytes, got one of {len(line):,}")
        self._file.write(line)
        self._file.flush()
        self._length += 1
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()


def _checksum(record: Any) -> int:
    """Of the value and not of its spelling, so that spacing and the order of keys are free."""
    return zlib.crc32(json.dumps(record, sort_keys=True).encode())


@contextlib.contextmanager
def held_folder(path: Path) -> Iterator[None]:
    """Make a run's folder if need be, and keep other runs out of it."""
    if path.is_file():
        raise InputError(f"{path}: expected a folder for the run, found a file")
    path.mkdir(parents=True, exist_ok=True)
    with (path / ".lock").open("ab") as file:
        _lock(file, path)
        yield


def _lock(file: IO[bytes], folder: Path) -> None:
    """The system lifts this lock when the process ends, however it ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(f"{folder}: another run is writing to this folder") from None


def _file_name(name: str) -> str:
    safe = re.sub(r"[^a-z0-9_=.-]+", "-", name.lower())[:_LONGEST_NAME].strip(".-")
    digest = hashlib.sha256(encode(name).encode()).hexdigest()[:10]
    return f"{name}.jsonl" if safe == name else f"{safe}-{digest}.jsonl"


def _header(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {"kind": _KIND, "version": FORMAT_VERSION, "dtsearch": VERSION, "settings": json.loads(encode(settings))}


def _parse(text: bytes) -> dict[str, Any] | None:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def _check_header(path: Path, text: bytes, header: dict[str, Any]) -> Any:
    """Returns the release that wrote it."""
    found = _parse(text)
    if found is None:
        form = "one JSON object a line" if path.suffix == ".jsonl" else "a JSON object"
        raise StorageError(f"{path}: expected a {_KIND} file, which is {form} in UTF-8, found something else")
    version = found.get("version")
    if found.get("kind") != _KIND or not isinstance(found.get("settings"), dict) or not isinstance(version, int):
        raise StorageError(f"{path}: expected a {_KIND} file, found a damaged or foreign one")
    if version != FORMAT_VERSION:
        raise StorageError(f"{path}: expected run format {FORMAT_VERSION}, found {version}; upgrade dtsearch")
    then, now = found["settings"], header["settings"]
    changes = [
        f"{key} was {then.get(key)!r} and is now {now.get(key)!r}"
        for key in then | now
        if json.dumps(then.get(key), sort_keys=True) != json.dumps(now.get(key), sort_keys=True)
    ]
    if changes:
        raise InputError(f"{path} is from a run with other settings: {'; '.join(changes)}. Use another --out folder")
    return found.get("dtsearch")
