import pytest

from othello import PASS, InputError, NotationError, format_transcript, move_name, parse_move, parse_transcript


def test_squares_count_along_the_ranks():
    assert [parse_move(name) for name in ("a1", "B1", " a2 ", "h8", "pass", "PA", "--")] == [0, 1, 8, 63, 64, 64, 64]
    assert [parse_move(move_name(move)) for move in range(65)] == list(range(65))


@pytest.mark.parametrize(
    "text", ["f5d6c3", "F5 D6 C3\r\n", "1. f5 d6 2. c3", "1.f5 2.d6 3.c3", "f5, d6, c3", "f5-d6-c3", "1 f5 d6 2 c3"]
)
def test_transcripts_as_people_type_them(text):
    assert parse_transcript(text) == [37, 43, 18]


def test_passes_are_read_but_not_written():
    assert parse_transcript("f5pad6 pass c3--") == [37, PASS, 43, PASS, 18, PASS]
    assert format_transcript([37, PASS, 43]) == "f5d6"


@pytest.mark.parametrize(("text", "found"), [("f5 i6", "i6"), ("f5 d9", "d9"), ("f5 a10", "a10"), ("f5d", "d")])
def test_an_unreadable_move_is_named(text, found):
    with pytest.raises(NotationError, match=f"move 2: .* got '{found}'"):
        parse_transcript(text)


@pytest.mark.parametrize(("function", "value"), [(parse_move, "z1"), (parse_move, 5), (move_name, 65), (move_name, -1)])
def test_what_is_no_move_is_refused(function, value):
    with pytest.raises(InputError):
        function(value)
