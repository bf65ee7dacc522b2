import pytest

from dtsearch_core import sgf
from dtsearch_core.errors import NotationError
from dtsearch_core.text import MAX_RECORD_LENGTH, lines_of


def test_a_tree_its_values_and_its_main_line():
    tree = sgf.parse("( ;AddBlack[aa] [bb]C[a\\]\\\\ (;b\\\nc\nd];b[](;W[cc];B[dd])(;W[ee]))")
    assert tree.nodes == [{"AB": ["aa", "bb"], "C": ["a]\\ (;bc\nd"]}, {"B": [""]}]
    assert [variation.nodes for variation in tree.variations] == [[{"W": ["cc"]}, {"B": ["dd"]}], [{"W": ["ee"]}]]
    assert tree.main_line() == tree.nodes + tree.variations[0].nodes


def test_every_move_may_open_a_variation():
    assert len(sgf.parse("(;B[aa]" * 5000 + ")" * 5000).main_line()) == 5000


@pytest.mark.parametrize("text", ["", "B[aa]", "(;B[aa]", "(;B)", "(;B[aa](;W[bb]);B[cc])", "(;B[aa]))", "(;(B[aa]))"])
def test_bad_syntax_is_refused(text):
    with pytest.raises(NotationError):
        sgf.parse(text)


def test_a_collection_is_split_into_its_games():
    games = ["(;GM[1]C[)\n# (;B[aa\\]]\n;B[aa](;W[bb]))", "(;B[cc])", "(\n;FF[4])"]
    text = f"Games (all of them)\n{games[0]} {games[1]}\n# (;B[dd])\nmore (\n{games[2]}\nThe end"
    assert list(sgf.split(lines_of(text))) == list(zip([2, 4, 7], games, strict=True))


def test_a_game_may_straddle_the_pieces_of_a_long_line():
    text = "(;GM[1]C[\\]];B[aa])" * 2
    for cut in range(1, len(text)):
        assert [game for _, game in sgf.split(iter([(1, text[:cut]), (1, text[cut:])]))] == [text[: len(text) // 2]] * 2


def test_a_game_over_the_limit_is_refused():
    with pytest.raises(NotationError, match=r"line 1: .* at most"):
        list(sgf.split(lines_of("(;C[" + ("x" * 999 + "\n") * (MAX_RECORD_LENGTH // 1000))))


def test_points_and_encodings():
    assert sgf.rectangle(sgf.point("bA"), sgf.point("az")) == [(0, 25), (1, 25), (0, 26), (1, 26)]
    declared = [sgf.declared_encoding(b"(;CA[%s])" % name) for name in (b"gb2312", b"none", b"utf-16", b"hex")]
    assert declared == ["gb2312", None, None, None]
