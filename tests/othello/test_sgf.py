import contextlib

import pytest
from hypothesis import given

from othello import Board, Game, InputError, read_games
from tests.damage import EDITS, edited
from tests.othello.samples import BLACK_MUST_PASS, SAVES

TIGER = Game("f5d6c3")
CLEAN = "(;FF[4]GM[2]SZ[8]\nPB[Zoé \\[Z\\]]PW[Åke]EV[Cup]DT[2024]RE[W+6]\n;B[f5]\n;W[d6]C[so (far) ;)]\n;B[c3])\n"
GOOD = "(;GM[2];B[f5])\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("sgf") / "saved"

    def games(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_games(path, **options)

    return games


@pytest.mark.parametrize("save", SAVES)
def test_games_and_their_details_however_they_are_saved(read, save):
    games = read(SAVES[save](CLEAN * 2))
    details = [(game, game.black, game.white, game.event, game.date, game.recorded_score) for game in games]
    assert details == [(TIGER, "Zoé [Z]", "Åke", "Cup", "2024", -6)] * 2


@pytest.mark.parametrize(
    ("text", "game"),
    [
        ("(;GM[2];B[fe];W[df];B[cc])", TIGER),
        ("(\n;GM[2]\n;B[f5](;W[d6](;B[c3])(;B[c5]))(;W[f6]))", TIGER),
        ("(;B[f5];W[d6];B[c3])", TIGER),
        ("(;GM[Othello];B[f5];W[d6];B[c3];)", TIGER),
        ("(;FF[4]GM[2]SZ[8]AB[e4][d5]AW[d4][e5]PL[B]RE[Void]B[f5];W[d6];B[c3];)", TIGER),
        ("(;GM[2]AB[ed][de]AW[dd][ee])", Game([])),
        ("(;GM[2];AB[de:fe][ed]AW[dd];W[d6])", Game("d6", Board.parse("f5"))),
        ("(;GM[2]AB[d4:f5]AE[f4]AW[d4]PL[W])", Game([], Board.parse("f5"))),
    ],
)
def test_one_game_as_programs_write_it(read, text, game):
    assert read(text) == read(text.lower()) == read(text.upper()) == [game]


@pytest.mark.parametrize("the_pass", ["", ";B[]", ";B[PA]", ";B[tt]", ";B[pass]"])
def test_a_pass_in_any_spelling(read, the_pass):
    nodes = "".join(f";{'BW'[ply % 2]}[{move}]" for ply, move in enumerate(BLACK_MUST_PASS.split()))
    assert read(f"(;GM[2]{nodes}{the_pass};W[c3])") == [Game(f"{BLACK_MUST_PASS} c3")]


@pytest.mark.parametrize(("tags", "score"), [("RE[B+24]", 24), ("RE[0]", 0), ("RE[W+R]", None), ("RE[B+2]KM[2]", None)])
def test_only_a_disc_difference_is_a_score(read, tags, score):
    assert read(f"(;GM[2]{tags};B[f5])")[0].recorded_score == score


def test_a_declared_encoding(read):
    assert read("(;GM[2]CA[Shift_JIS]PB[表示];B[f5])".encode("shift_jis"))[0].black == "表示"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(;GM[1]SZ[8];B[fe])", "which is Go"),
        ("(;GM[2]SZ[10])", "board size 10"),
        ("(;GM[2]RU[Anti];B[f5])", "anti-Othello"),
        ("(;GM[2];B[f5];B[d6])", r"move 2: B\[d6\] is played out of turn"),
        ("(;GM[2];B[f5];W[ii])", "move 2: expected a square"),
        ("(;GM[2];B[f5]W[d6])", "one move a node"),
        ("(;GM[2];B[f5];AB[a1])", "set up in the middle"),
        ("(;GM[2]AB[de:fe][ed]AW[dd])", "does not say who moves"),
        ("(;GM[2]AB[a1];B[f5])", "leaves the centre empty"),
        ("(;GM[2];B[f5];W[d6]", "truncated at node 3"),
        ("(;GM[2];B[f5];W[d", "truncated at node 3"),
        (";W[d6];B[c3])", "no '.;' starts it"),
    ],
)
def test_a_bad_game_is_named_or_skipped_and_counted(read, text, message):
    with pytest.raises(InputError, match=f"game 2, line 2: .*{message}"):
        read(f"{GOOD}{text}\n{GOOD}")
    kept = read(f"{GOOD}{text}\n{GOOD}", skip_bad=True)
    assert (kept, kept.skipped) == ([Game("f5")] * 2, 1)


@given(EDITS)
def test_damage_raises_nothing_but_input_errors(read, edits):
    with contextlib.suppress(InputError):
        read(edited((CLEAN + "(;GM[2]CA[utf-8]AB[d4:f5]PL[W](;W[d6])(;W[]))").encode(), edits), skip_bad=True)
