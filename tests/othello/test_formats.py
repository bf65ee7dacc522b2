import contextlib
import gzip
import pickle
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from othello import PASS, Board, Game, IllegalMoveError, InputError, move_name, read_games, read_positions, write_games
from othello.formats import (
    MAX_RECORD_LENGTH,
    format_ggf,
    games,
    parse_ggf,
    read_openings,
    read_problems,
    sample_positions,
)
from tests.conftest import PROJECT
from tests.othello.samples import BLACK_MUST_PASS, SAVES, WIPEOUT, any_boards, random_game, wthor_bytes, wthor_names

WITH_PASS = random_game(0, start=Board.from_transcript(BLACK_MUST_PASS))
GAMES = [
    Game(Game(BLACK_MUST_PASS).moves + WITH_PASS.moves, black="Zoé Müller", white="Åke", event="Cup", date="2024"),
    Game(WIPEOUT),
    Game("f5 d6 c3"),
]
OBF = f"{Board().to_obf()} F5:+0; D3:-2;\n{WITH_PASS.start.to_obf()}\n"
SUFFIXES = ["pgn", "ggf", "txt"]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Writes a file whose name says nothing of its format."""
    path = tmp_path_factory.mktemp("formats") / "saved"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    for suffix in SUFFIXES:
        write_games(folder / f"games.{suffix}", GAMES)
    return {file.suffix[1:]: file.read_text("utf-8") for file in folder.iterdir()} | {"obf": OBF}


def details(game):
    return game.moves, game.start, game.black, game.white, game.event, game.date, game.score


def test_every_public_game_is_legal_and_ends_on_its_recorded_score(real_data):
    counts = {"wthor": 12 + 160 + 680, "pgn": 12 + 160, "ggf": 12}
    for folder, count in counts.items():
        found = read_games(real_data / folder)
        assert len(found) == count
        assert all(game.recorded_score == Board().replay(game.moves)[0].result() for game in found)
    assert {board.empties for board in read_positions(real_data / "xot")} == {52}
    assert read_games(real_data, skip_bad=True).skipped == 1  # the game of anti-Othello
    assert (len(read_games(real_data / "xot")), len(read_positions(real_data / "ffo"))) == (3623, 39)


@pytest.mark.parametrize("year", [1977, 1980])
def test_pgn_and_wthor_give_the_same_games(real_data, year):
    pgn, wthor = (
        [(game.moves, game.black, game.white, game.date, game.recorded_score) for game in read_games(real_data / name)]
        for name in (f"pgn/WTH_{year}.pgn", f"wthor/WTH_{year}.wtb")
    )
    assert pgn == wthor


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_public_games_read_back_the_same(real_data, tmp_path, suffix):
    original = read_games(real_data / "wthor")
    assert write_games(tmp_path / f"a.{suffix}", original) == len(original)
    assert read_games(tmp_path / f"a.{suffix}") == original


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_of_the_first_release_still_open(suffix):
    assert read_games(PROJECT / "tests" / "pinned" / f"games.{suffix}") == GAMES


NAMES = st.text(st.sampled_from('ab é字"\\[]{}();#%*”'), max_size=8).map(str.strip) | st.just("(;GM[x")


@pytest.mark.parametrize("format", ["pgn", "ggf"])
@settings(max_examples=50)
@given(start=any_boards, plies=st.integers(0, 40), name=NAMES, score=st.none() | st.integers(-64, 64))
def test_any_game_reads_back_with_its_details(saved, format, start, plies, name, score):
    game = random_game(0, plies, start, black=name, event=name, recorded_score=score)
    write_games(path := saved(""), [game, GAMES[0], game], format)
    assert [details(found) for found in read_games(path)] == [details(game), details(GAMES[0]), details(game)]


def test_a_transcript_keeps_a_final_pass(tmp_path):
    write_games(tmp_path / "a.txt", [BLACK_MUST_PASS, BLACK_MUST_PASS + " pass"])
    assert [len(game.moves) for game in read_games(tmp_path / "a.txt")] == [16, 17]


@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("suffix", [*SUFFIXES, "obf"])
def test_files_as_people_save_them(saved, clean, suffix, save):
    def read(content):
        return read_problems(saved(content)) if suffix == "obf" else list(map(details, read_games(saved(content))))

    assert read(SAVES[save](clean[suffix])) == read(clean[suffix])


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_either_case_and_passes_left_out(saved, clean, suffix):
    assert PASS in GAMES[0].moves
    for text in (clean[suffix].upper(), clean[suffix].lower(), re.sub(r" --(?=\s)|[BW]\[PA\]", "", clean[suffix])):
        assert read_games(saved(text)) == GAMES


@pytest.mark.parametrize(
    "text",
    [
        '[Event "x"] [Result "0-1"]\n1. f5 {best,\n[they] say} d6! (1... f6 2. e6) 2.c3 $1 ; so far\n0-1',
        '[Event "x"]\n1.F5 1...D6 2.C3 *',
        '{saved from a site}\n[Black "Al "Ace" Bo"]\nf5d6c3',
        "1. f5 d6\n2. c3\n",
        "1. f5\n2. d6\n3. c3\n",
        '"f5d6c3",,\n,,\n',
        "F5 D6 C3  # the Tiger",
        "1 (;GM[Othello]C[nice ;) game]B[f5//0.1]\nW[D6/-1.5/2]B[c3];)",
    ],
)
def test_one_game_as_other_programs_write_it(saved, text):
    assert [(game.moves, game.recorded_score) for game in read_games(saved(text))] == [([37, 43, 18], None)]


@pytest.mark.parametrize(
    "tags",
    [
        '[Event "Cup"] [Date "2024"] [Date "0.0.0"]',
        '[Date "????.??.??"] [Event "Cup"] [Date "2024"]',
        '[Event "Cup"]\n\n[Event "Cup"]\n\n[Date "2024"]\n\n[Date "2024"]',
    ],
)
def test_a_repeated_tag_starts_no_game(saved, tags):
    found = read_games(saved(f"{tags}\n1. f5 *\n" * 2))
    assert [(game.moves, game.event, game.date) for game in found] == [([37], "Cup", "2024")] * 2


def test_a_game_of_tags_alone_lends_none_to_the_next(saved):
    found = read_games(saved('[Event "a"] [Black "Al"] [Date "2024"]\n[Event "b"] [Date "2025"]\n1. f5 *'))
    assert [(game.moves, game.event, game.black) for game in found] == [([], "a", "Al"), ([37], "b", "")]


def test_a_result_with_komi_is_no_disc_difference():
    scores = [parse_ggf(f"(;GM[Othello]TY[{kind}]RE[+3.50]B[f5];)").recorded_score for kind in ("s8r20", "8k")]
    assert scores == [4, None]


def test_a_numbered_list_is_one_game_a_line(saved):
    found = read_games(saved("1. f5d6c3 33-31\n2. f5f6e6 -4\n"))
    assert [(game.moves, game.recorded_score) for game in found] == [([37, 43, 18], 2), ([37, 45, 44], -4)]


def test_ggf_games_may_share_one_line_longer_than_the_record_limit(saved):
    game = format_ggf(Game("f5", event="x" * 5000))
    assert len(read_games(saved(game * 450))) == 450


def test_wthor_takes_names_from_the_files_beside_it(tmp_path):
    (tmp_path / "a.wtb").write_bytes(wthor_bytes(GAMES))
    assert (read_games(tmp_path / "a.wtb"), read_games(tmp_path / "a.wtb")[0].black) == (GAMES, "")
    for file, width, names in [("wth.jou", 20, ["?", "Zoé Müller", "Åke"]), ("WTHOR.TRN", 26, ["?", "Cup"])]:
        (tmp_path / file).write_bytes(wthor_names(width, *names))
    assert details(read_games(tmp_path)[0]) == details(GAMES[0])


GOOD_GGF, GOOD_PGN = "(;GM[Othello]B[f5];)\n", '[Event "x"]\n1. f5 *\n'
WTHOR = wthor_bytes([Game("f5"), Game("f5 d6")])


@pytest.mark.parametrize(
    ("content", "message", "good"),
    [
        ("f5\nf5d6d6\nf5", "line 2: move 3: d6 is illegal", 2),
        ("f5d6c\nf5", "line 1: move 3: expected a square", 1),
        ("f5 zz\nf5", "line 1: move 2: expected a square", 1),
        ("-?" + OBF[2:67] + "\nf5", "line 1: square b1", 1),
        ("z9d6\nf5", "line 1: move 1: expected a square", 1),
        ("f5\n" + OBF[:50], "line 2: expected 64 squares", 1),
        ("f5\n" + OBF[:70], "line 2: expected a move and its score", 1),
        ("f5\n" + OBF.replace("D3", "A1"), "line 2: a1 has a score but is illegal", 1),
        (GOOD_PGN + '[Event "y"]\n1. f5 a1\n' + GOOD_PGN, "game 2, line 3: move 2: a1 is illegal", 2),
        (GOOD_PGN + '[Event "y', "game 2, line 3: the tag on line 3 is truncated", 1),
        (GOOD_PGN + '[Event "y"]\n', "game 2, line 3: the file is truncated", 1),
        (GOOD_PGN + '[Event "y"]\n1. f5 d6 2.', "game 2, line 3: the file is truncated", 1),
        ('[Event "y"]\n1. f5 {oops\n' + GOOD_PGN, "game 1, line 1: .* never closed", 1),
        ('[Size "10"]\n1. f5\n' + GOOD_PGN, "game 1, line 1: .* board size 10", 1),
        (GOOD_GGF + "(;GM[Othello]B[f5]W[d", "game 2, line 2: the game is truncated after move 1", 1),
        ("(;GM[Othello]B[f5]W[d\n" + GOOD_GGF, "game 1, line 1: the game is truncated", 1),
        (GOOD_GGF + "B[f5];)\n" + GOOD_GGF, "game 2, line 2: the game is truncated", 2),
        (GOOD_GGF + "(;GM[Othello]TY[s10r20];)", "game 2, line 2: .* board size 10", 1),
        (GOOD_GGF + "(;GM[Othello]BO[6 ------ *];)", "game 2, line 2: .* board size 6", 1),
        (GOOD_GGF + "(;GM[Othello]B[f5]B[d6];)", r"game 2, line 2: move 2: B\[d6\] is played out of turn", 1),
        (GOOD_GGF + "(;GM[Othello]TY[s8ar20];)", "game 2, line 2: .* anti-Othello", 1),
        (GOOD_PGN + '[Variant "Anti"]\n1. f5', "game 2, line 3: .* anti-Othello", 1),
        (GOOD_PGN + '[FEN "8/8 b"][FEN "8/8 w"] *', "game 2, line 3: the FEN tag on line 3 differs", 1),
        (format_ggf(GAMES[2])[9:] + "\n" + GOOD_GGF, "game 1, line 1: the game is truncated", 1),
        (GOOD_GGF + "(;GM[Amazons];)", "game 2, line 2: expected a game of Othello", 1),
        (WTHOR[:-1], "game 2: the file is truncated", 1),
        (WTHOR[:-68], "game 2: the file is truncated", 1),
        (WTHOR[:9], "header: the file is truncated", 0),
        (WTHOR + WTHOR[-68:], "game 3: the file goes on", 2),
        (WTHOR[:-59] + b"\x0b" + WTHOR[-58:], "game 2: move 2: a1 is illegal", 1),
        (WTHOR[:-59] + b"\x5a" + WTHOR[-58:], "game 2: move 2: expected a square from 11 to 88, got 90", 1),
        (wthor_bytes(GAMES, size=10), "header: .* board size 10", 0),
    ],
)
def test_a_bad_record_is_named_or_skipped_and_counted(saved, content, message, good):
    with pytest.raises(InputError, match=f"saved, {message}") as caught:
        read_games(saved(content))
    kept = read_games(saved(content), skip_bad=True)
    assert ([game.moves[0] for game in kept], kept.skipped, kept.errors) == ([37] * good, 1, [str(caught.value)])
    assert read_positions(saved(content), skip_bad=True).skipped == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no game or position"),
        ("Dear diary\n", "found 'Dear diary' on line 1"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary file"),
        (gzip.compress(b"f5d6", mtime=0), "unpack it first"),
        (OBF, "only positions"),
    ],
)
def test_a_file_with_no_games_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_games(saved(content), skip_bad=True)


@pytest.mark.parametrize(
    ("start", "filler"), [("f5", "d6"), (GOOD_PGN + "{", "x" * 99 + "\n"), ("(;GM[", "x" * 99 + "\n")]
)
def test_a_record_over_the_limit_is_refused(saved, start, filler):
    with pytest.raises(InputError, match=r"saved, line 1: .* at most 1,000,000 characters"):
        read_games(saved(start + filler * (MAX_RECORD_LENGTH // len(filler) + 1)), skip_bad=True)


EDITS = st.tuples(
    st.integers(0, 900),
    st.integers(0, 40),
    st.binary(max_size=4) | st.text('()[]{};"\\\n-.:/*18fX²٣', max_size=4).map(str.encode),
)


@pytest.mark.parametrize("suffix", [*SUFFIXES, "obf", "wtb"])
@given(edits=st.lists(EDITS, min_size=1, max_size=4))
def test_damage_raises_nothing_but_input_errors(saved, clean, suffix, edits):
    content = wthor_bytes(GAMES) if suffix == "wtb" else clean[suffix].encode()
    for start, length, insertion in edits:
        start %= len(content) + 1
        content = content[:start] + insertion + content[start + length :]
    with contextlib.suppress(InputError):
        parse_ggf(content.decode("latin-1"))
    with contextlib.suppress(InputError):
        for game in read_games(saved(content), skip_bad=True):
            assert game.start.replay(game.moves) == (game.last, game.moves)


@pytest.mark.parametrize("in_memory", [2**25, 10])
def test_games_read_like_a_list(saved, clean, monkeypatch, in_memory):
    monkeypatch.setattr(games, "_IN_MEMORY_BYTES", in_memory)
    found = read_games(saved(clean["pgn"]))
    saved("the file may change afterwards")
    assert (len(found), found[-1], found[1:], list(found), list(found)) == (3, GAMES[2], GAMES[1:], GAMES, GAMES)
    assert pickle.loads(pickle.dumps(found)) == GAMES != found[::-1]
    with pytest.raises(IndexError):
        found[3]


def test_a_folder_is_read_in_order_and_other_files_are_passed_over(tmp_path):
    (tmp_path / "b").mkdir()
    for name, text in {"c.txt": "d3", "a": GOOD_PGN, "b/x": "c4", "README": "Our games\n", ".hidden": "e6"}.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "run.jsonl").write_text(f'{{"id": 1, "board": "{Board().to_obf()}"}}\n' * 12)
    assert [move_name(game.moves[0]) for game in read_games(tmp_path)] == ["f5", "c4", "d3"]
    (tmp_path / "lost.pgn").write_text("")
    with pytest.raises(InputError, match=r"lost\.pgn"):
        read_games(tmp_path)


def test_positions_of_games(saved, clean):
    path = saved(clean["txt"] + OBF)
    as_they_are = [Board.from_transcript("f5d6c3"), Board(), WITH_PASS.start]
    assert read_positions(path) == as_they_are
    assert read_positions(path, [0, 17])[:4] == [Board(), WITH_PASS.start.play(PASS), Board(), Board()]
    assert read_positions(path, 16)[0] == WITH_PASS.start
    assert read_openings(path, 2) == [Board.from_transcript("e6f6"), Board.from_transcript("e6f4"), *as_they_are]
    assert [problem.scores for problem in read_problems(path)] == [{}, {37: 0, 19: -2}, {}]
    assert sample_positions(path, 0)[-3:] == as_they_are


def test_samples_are_seeded_distinct_decisions_from_within_the_games(saved):
    path = saved(format_ggf(GAMES[0]) * 3)
    boards = sample_positions(path, 1)
    assert boards == sample_positions(path, 1) != sample_positions(path, 2)
    assert len(set(boards)) == 12
    assert set(boards) <= {board for board in GAMES[0].positions()[8:] if len(board.legal_moves()) > 1}


def test_a_game_checks_its_moves():
    assert Game(["f5", 43]) == Game("f5d6") == parse_ggf(format_ggf(Game("f5d6")))
    assert Game(WIPEOUT + " pass pass") == Game(WIPEOUT)
    with pytest.raises(IllegalMoveError, match="move 2: pass is illegal"):
        Game([37, PASS])
    for moves in ([300], [-1], b"\xff", None):
        with pytest.raises(InputError):
            Game(moves)


def test_a_game_that_cannot_be_written_leaves_no_file(tmp_path):
    with pytest.raises(InputError, match="game 2: a transcript needs the usual start"):
        write_games(tmp_path / "a.txt", [GAMES[0], WITH_PASS])
    with pytest.raises(InputError, match="give format="):
        write_games(tmp_path / "a.wtb", GAMES)
    assert not list(tmp_path.iterdir())
