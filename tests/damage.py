"""Small random changes to a file's bytes, for fuzzing its reader."""

from hypothesis import strategies as st

_INSERTIONS = st.binary(max_size=4) | st.sampled_from(
    b'\n " , ( [ { } - . 0 9 9999999999999 1e999 NaN null'.split(b" ")
)
EDITS = st.lists(st.tuples(st.integers(0, 2_000), st.integers(0, 4), _INSERTIONS), min_size=1, max_size=3)


def edited(content, edits):
    for start, length, insertion in edits:
        start %= len(content) + 1
        content = content[:start] + insertion + content[start + length :]
    return content
