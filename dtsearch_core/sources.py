"""The files that a path stands for: itself, those of a folder, or those of a zip archive."""

import contextlib
import io
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from dtsearch_core.errors import InputError
from dtsearch_core.text import one_line

MAX_UNPACKED_BYTES = 10**9  # of one archive, with the archives inside it
MAX_PACKING_RATIO = 100  # files of games pack 3 to 20 times smaller
SMALL_ARCHIVE_BYTES = 10**8  # up to this size unpacked, any ratio will do
MAX_ARCHIVE_DEPTH = 3
_IN_MEMORY_BYTES = 2**24
_ZIP_MARKS = (b"PK\3\4", b"PK\5\6")
_OTHER_ARCHIVE_MARKS = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd")
_WORKBOOKS = (".xlsx", ".xlsm", ".ods")
_ZIPPED_DOCUMENTS = (*_WORKBOOKS, ".docx", ".pptx", ".odt", ".npz", ".pt", ".pth", ".whl", ".jar")
_NOT_DATA = re.compile(r"\..*|__macosx|(?:readme|licen[cs]e|copying)(?:\.(?:txt|md|rst))?", re.IGNORECASE | re.DOTALL)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError, OverflowError)

Reject = Callable[[InputError], None]
Beside = Callable[[tuple[str, ...], int], bytes]


@dataclass(frozen=True)
class Source:
    """A file that is open until the next one is asked for.

    Attributes:
        name: for messages. In an archive it is like `games.zip/2024/club.pgn`.
        stream: its bytes, from the start.
        is_named: whether the user named this file, and not a folder or an archive that holds it.
        beside: takes names in lower case and a size. Gives up to so many bytes of the file with one of those names
            that lies beside this one, or else elsewhere in its archive or beside that; nothing if there is none.
    """

    name: str
    stream: io.BufferedReader
    is_named: bool
    beside: Beside


def open_sources(path: Path, reject: Reject) -> Iterator[Source]:
    """Each file in name order. `reject` is given the error of an archive, or of a file in it, that cannot be read."""
    in_folder = path.is_dir()
    for file in _files_under(path) if in_folder else [path]:
        with file.open("rb") as stream:
            source = Source(str(file), stream, not in_folder, partial(_read_in_folder, file.parent))
            yield from _Unpacker(file, in_folder, reject).sources(source)


def _files_under(folder: Path) -> Iterator[Path]:
    for entry in sorted(folder.iterdir()):
        if _NOT_DATA.fullmatch(entry.name):
            continue
        if entry.is_file():
            yield entry
        elif entry.is_dir() and not entry.is_symlink():
            yield from _files_under(entry)


def _read_in_folder(folder: Path, names: tuple[str, ...], size: int) -> bytes:
    with contextlib.suppress(PermissionError):  # a folder may allow its files to be read but not listed
        for name in sorted(os.listdir(folder), reverse=True):
            if name.lower() in names and (folder / name).is_file():
                with (folder / name).open("rb") as file:
                    return file.read(size)
    return b""


@dataclass
class _Member:
    """A file in an archive. `content` opens it, unpacked and checked."""

    name: str
    content: Callable[[], io.BufferedReader]
    beside: Beside


class _Unpacker:
    """One file on disk. If it is an archive, all its sizes are checked before anything in it is read."""

    def __init__(self, file: Path, in_folder: bool, reject: Reject) -> None:
        self._file, self._in_folder, self._reject = file, in_folder, reject
        self._unpacked = 0

    def sources(self, source: Source) -> Iterator[Source]:
        if not self._is_zip(source):
            yield from self._unless_compressed(source)
            return
        with contextlib.ExitStack() as stack:
            for member in list(self._members(source, stack, 1)):
                try:
                    stream = member.content()
                except InputError as error:
                    self._reject(error)
                    continue
                with stream:
                    yield from self._unless_compressed(Source(member.name, stream, False, member.beside))

    def _is_zip(self, source: Source) -> bool:
        return source.stream.peek(4).startswith(_ZIP_MARKS) and not source.name.lower().endswith(_ZIPPED_DOCUMENTS)

    def _unless_compressed(self, source: Source) -> Iterator[Source]:
        head, name = source.stream.peek(512), source.name.lower()
        if name.endswith(_WORKBOOKS) and source.is_named and head.startswith(_ZIP_MARKS):
            raise InputError(f"{source.name}: this is a workbook; save it as CSV")
        if head.startswith(_OTHER_ARCHIVE_MARKS) or head[257:262] == b"ustar":
            error = InputError(f"{source.name}: of archives, only zip files are read; unpack it first")
            if source.is_named:
                raise error
            self._reject(error)
        elif self._is_zip(source):
            self._reject(InputError(f"{source.name}: an archive inside an archive must be named .zip"))
        elif name.endswith(".zip") and not source.is_named and not head.strip(b"\0"):
            self._reject(InputError(f"{source.name}: the archive is empty"))
        else:
            yield source

    def _members(self, source: Source, stack: contextlib.ExitStack, depth: int) -> Iterator[_Member]:
        if not source.stream.seekable():
            raise InputError(f"{source.name}: an archive cannot be read from a pipe; give its file")
        try:
            archive = stack.enter_context(zipfile.ZipFile(source.stream))
        except (*_DAMAGE, ValueError, OSError) as error:
            self._reject(InputError(f"{source.name}: the archive is damaged or truncated: {error}"))
            return
        entries = sorted(filter(_is_data, archive.infolist()), key=lambda entry: _path_of(entry).parts)
        self._count(sum(entry.file_size for entry in entries), depth)
        for entry in entries:
            if depth == 1 and self._in_folder and self._has_unpacked_copy(entry):
                continue
            name = f"{source.name}/{one_line(str(_path_of(entry)))}"
            member = _Member(
                name, partial(_unpack, archive, entry, name), partial(_read_in_archive, source, archive, entries, entry)
            )
            if not name.lower().endswith(".zip"):
                yield member
                continue
            try:
                inner = Source(name, stack.enter_context(member.content()), False, member.beside)
            except InputError as error:
                self._reject(error)
            else:
                yield from self._members(inner, stack, depth + 1)

    def _count(self, size: int, depth: int) -> None:
        self._unpacked += size
        if self._unpacked > MAX_UNPACKED_BYTES:
            limit = f"may unpack to at most {MAX_UNPACKED_BYTES:,} bytes"
        elif self._unpacked > max(SMALL_ARCHIVE_BYTES, MAX_PACKING_RATIO * self._file.stat().st_size):
            limit = f"past {SMALL_ARCHIVE_BYTES:,} bytes may unpack to at most {MAX_PACKING_RATIO} times its size"
        elif depth > MAX_ARCHIVE_DEPTH:
            raise InputError(f"{self._file}: archives may nest at most {MAX_ARCHIVE_DEPTH} deep; unpack it first")
        else:
            return
        raise InputError(f"{self._file}: an archive {limit}, and this one holds {self._unpacked:,}; unpack it first")

    def _has_unpacked_copy(self, entry: zipfile.ZipInfo) -> bool:
        """People unpack an archive where it lies, and its games must not count twice."""
        if _path_of(entry).is_absolute():
            return False
        for folder in (self._file.parent, self._file.with_suffix("")):
            copy = folder / _path_of(entry)
            if os.path.isfile(copy) and copy.stat().st_size == entry.file_size and _checksum(copy) == entry.CRC:
                return True
        return False


def _path_of(entry: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(entry.filename.replace("\\", "/"))


def _is_data(entry: zipfile.ZipInfo) -> bool:
    parts = _path_of(entry).parts
    is_folder = entry.filename.endswith(("/", "\\"))
    return bool(parts) and not is_folder and not any(map(_NOT_DATA.fullmatch, parts))


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while chunk := file.read(2**20):
            checksum = zlib.crc32(chunk, checksum)
    return checksum


def _unpack(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, name: str) -> io.BufferedReader:
    """The whole file comes first, so that nothing is read from one that fails its checksum."""
    if entry.flag_bits & 1:
        raise InputError(f"{name}: the file has a password; unpack it first")
    # With the other methods, `zipfile` does not stop at the size that the archive declares.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name}: the file is packed by another method than deflate; unpack it first")
    with contextlib.ExitStack() as on_failure:
        spool: Any = on_failure.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES))
        try:
            with archive.open(entry) as packed:
                shutil.copyfileobj(packed, spool)
        except (*_DAMAGE, ValueError, OSError) as error:
            raise InputError(f"{name}: cannot unpack the file, which may be damaged: {error}") from None
        on_failure.pop_all()
    spool.seek(0)
    return io.BufferedReader(spool)


def _read_in_archive(
    outer: Source,
    archive: zipfile.ZipFile,
    entries: list[zipfile.ZipInfo],
    near: zipfile.ZipInfo,
    names: tuple[str, ...],
    size: int,
) -> bytes:
    if not (found := [entry for entry in entries if _path_of(entry).name.lower() in names]):
        return outer.beside(names, size)
    entry = min(reversed(found), key=lambda entry: _path_of(entry).parent != _path_of(near).parent)
    with _unpack(archive, entry, one_line(entry.filename)) as file:
        return file.read(size)
