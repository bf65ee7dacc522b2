"""A table as Markdown and as LaTeX. Every cell and note stays plain text, whatever it holds."""

import re

# The first group takes a backslash. The rest become entities, as not every dialect lets a backslash escape them.
_MARKDOWN_MARKS = re.compile(r"([\\`*_{}\[\]|#!]|(?<=www)\.)|[~^&<>$@]|(?<=\w):(?=/|\w+:)")
_LATEX = str.maketrans(
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {mark: f"{{{mark}}}" for mark in "[]*`"}  # after a row's end these would be its options
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)
_INTERVAL = re.compile(r"[-+\d.,]+ \[[-+\d.,]+, [-+\d.,]+\]")


def as_markdown(headings: list[str], cells: list[list[str]], notes: list[str]) -> str:
    rows = [list(map(_markdown_text, row)) for row in (headings, *cells)]
    rows.insert(1, ["---", *["---:"] * (len(headings) - 1)])
    return "\n".join(
        [*(f"| {' | '.join(row)} |" for row in rows), *(f"\n{_markdown_text(note)}" for note in notes), ""]
    )


def as_latex(headings: list[str], cells: list[list[str]], notes: list[str]) -> str:
    """A `tabular` that needs no package, and the notes as a paragraph."""
    first, *rows = (" & ".join(map(_latex_text, row)) + r" \\" for row in (headings, *cells))
    begin = rf"\begin{{tabular}}{{l{'r' * (len(headings) - 1)}}}"
    lines = [begin, r"\hline", first, r"\hline", *rows, r"\hline", r"\end{tabular}", ""]
    return "\n".join([*lines, *map(_latex_text, notes), ""])


def one_line(text: str) -> str:
    """With a space for each line break or other control character."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _markdown_text(text: str) -> str:
    if _INTERVAL.fullmatch(text):
        return text
    return _MARKDOWN_MARKS.sub(lambda mark: f"\\{mark[0]}" if mark[1] else f"&#{ord(mark[0])};", one_line(text))


def _latex_text(text: str) -> str:
    if _INTERVAL.fullmatch(text):
        return text.replace("-", "$-$")
    return re.sub("-(?=-)", "-{}", one_line(text).translate(_LATEX))
