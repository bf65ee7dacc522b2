import contextlib
import gzip
import io
import struct
import zipfile

import numpy as np
import pytest
from hypothesis import given

from dtsearch_core import sources
from othello import Game, InputError, move_name, read_games
from tests.damage import EDITS, edited
from tests.othello.samples import wthor_bytes, wthor_names


def zipped(files, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return content.getvalue()


def with_field(content, offset, layout, value):
    """An archive with one field changed in its first file's entry of the index."""
    changed = bytearray(content)
    struct.pack_into(layout, changed, content.index(b"PK\1\2") + offset, value)
    return bytes(changed)


def first_moves(path, **options):
    return [move_name(game.moves[0]) for game in read_games(path, **options)]


def test_an_archive_reads_as_a_folder_does(tmp_path):
    files = {
        "licence cup.txt": "d3".encode("utf-16"),
        "b/": "",
        "b\\x.zip": zipped({"x": "c4"}),
        "a.sgf": "(;GM[2];B[f5])",
    }
    files |= {"__MACOSX/._a.sgf": "e6", "ReadMe.txt": "e6 is a move", "notes": "Our games", "../up.txt": "e6"}
    (tmp_path / "games").write_bytes(zipped(files))
    np.savez(tmp_path / "bank.npz", np.zeros(3))
    assert first_moves(tmp_path / "games") == first_moves(tmp_path) == ["f5", "c4", "d3"]
    assert sorted(file.name for file in tmp_path.iterdir()) == ["bank.npz", "games"]


def test_wthor_takes_names_from_inside_its_archive_or_else_beside_it(tmp_path):
    files = {"2024/a.wtb": wthor_bytes([Game("f5")]), "2024/wth.jou": wthor_names(20, "?", "Zoé", "Åke")}
    files |= {"WTHOR.JOU": wthor_names(20, "?", "Al", "Bo"), "b.zip": zipped({"b.WTB": wthor_bytes([Game("d3")])})}
    (tmp_path / "all.zip").write_bytes(zipped(files))
    (tmp_path / "WTHOR.TRN").write_bytes(wthor_names(26, "?", "Cup"))
    names = [(game.black, game.white, game.event) for game in read_games(tmp_path / "all.zip")]
    assert names == [("Zoé", "Åke", "Cup"), ("Al", "Bo", "Cup")]


def test_files_unpacked_beside_their_archive_count_once(tmp_path):
    (tmp_path / "games.zip").write_bytes(zipped({"a.txt": "f5", "b.txt": "d3", "c.txt": "c4"}))
    (tmp_path / "games").mkdir()
    for name, text in {"a.txt": "f5", "games/b.txt": "d3", "c.txt": "e6"}.items():
        (tmp_path / name).write_text(text)
    assert first_moves(tmp_path) == ["f5", "e6", "d3", "c4"]
    assert first_moves(tmp_path / "games.zip") == ["f5", "d3", "c4"]


STORED = zipped({"a.txt": "f5d6"}, zipfile.ZIP_STORED)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"in/a.txt": "\nf5f5"}), "bad.zip/in/a.txt, line 2: move 2: f5 is illegal"),
        (STORED.replace(b"f5d6", b"f5f6"), "bad.zip/a.txt: cannot unpack"),
        (with_field(STORED, 24, "<I", 2), "bad.zip/a.txt: cannot unpack"),
        (with_field(STORED, 8, "<H", 1), "has a password"),
        (STORED[:-10], "bad.zip: the archive is damaged or truncated"),
        (zipped({"a.zip": "f5"}), "bad.zip/a.zip: the archive is damaged"),
        (zipped({"a.txt": "f5"}, zipfile.ZIP_BZIP2), "another method"),
        (gzip.compress(b"f5", mtime=0), "unpack it first"),
        (b"", "bad.zip"),
    ],
)
def test_what_cannot_be_read_is_named_or_skipped_and_counted(tmp_path, content, message):
    (tmp_path / "bad.zip").write_bytes(content)
    (tmp_path / "good.txt").write_text("d3")
    with pytest.raises(InputError, match=message):
        read_games(tmp_path)
    kept = read_games(tmp_path, skip_bad=True)
    assert (kept, kept.skipped) == ([Game("d3")], 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_field(STORED, 24, "<I", sources.MAX_UNPACKED_BYTES + 1), "at most 1,000,000,000 bytes"),
        (with_field(STORED, 24, "<I", sources.SMALL_ARCHIVE_BYTES + 1), "at most 100 times its size"),
        (zipped({f"{name}.zip": with_field(STORED, 24, "<I", 6 * 10**7) for name in "ab"}), "at most 100 times"),
        (zipped({"a.zip": zipped({"b.zip": zipped({"c.zip": STORED})})}), "at most 3 deep"),
    ],
)
def test_an_archive_over_a_limit_is_refused_from_its_index(tmp_path, content, message):
    (tmp_path / "large.zip").write_bytes(content)
    with pytest.raises(InputError, match=f"large.zip: .*{message}"):
        read_games(tmp_path, skip_bad=True)


def test_a_workbook_is_refused_with_advice(tmp_path):
    (tmp_path / "games.xlsx").write_bytes(STORED)
    with pytest.raises(InputError, match="save it as CSV"):
        read_games(tmp_path / "games.xlsx")


@given(edits=EDITS)
def test_damage_raises_nothing_but_input_errors(tmp_path_factory, edits):
    path = tmp_path_factory.getbasetemp() / "damaged.zip"
    path.write_bytes(edited(zipped({"a.wtb": wthor_bytes([Game("f5")]), "wth.jou": "x", "b.zip": STORED}), edits))
    with contextlib.suppress(InputError):
        assert set(first_moves(path, skip_bad=True)) <= {"f5"}
