"""Copies README.md and docs/ to build/manual, in the form that the site's builder reads. `make docs` runs it.

The pages are written to be read in the repository. Here the README becomes the front page, links follow their
targets, and formulas become MathML, which a browser draws with no script. A link to a missing file is an error, and
so is a page that the navigation lacks. The builder then checks the anchors.
"""

import re
import shutil
import sys
from pathlib import Path

from latex2mathml.converter import convert

PROJECT = Path(__file__).resolve().parents[1]
README, DOCS, COPY = PROJECT / "README.md", PROJECT / "docs", PROJECT / "build" / "manual"
# Formulas are in the two forms that GitHub draws: a `math` block, and $`x`$ within a line.
PARTS = re.compile(
    r"^```math\n(?P<block>.*?)^```|\$`(?P<formula>[^`]+)`\$|^ *```.*?^ *```|`[^`\n]+`|\]\((?P<link>[^)#:\s]+)(?=[)#])",
    re.MULTILINE | re.DOTALL,
)


def place_of(file: Path) -> Path:
    """Where a file of the repository goes in the copy."""
    if file == README:
        return Path("index.md")
    return file.relative_to(DOCS) if file.is_relative_to(DOCS) else "repository" / file.relative_to(PROJECT)


def copy_page(page: Path) -> list[str]:
    """Copies a page and the files that it links to. Returns its faults."""
    faults = []

    def rewrite(part: re.Match[str]) -> str:
        if part["block"]:
            return convert(part["block"], display="block")
        if part["formula"]:
            return f"<span>{convert(part['formula'])}</span>"  # bare, Markdown would take it for a block
        if not part["link"]:
            return part[0]  # code, in which nothing is a link or a formula
        target = (page.parent / part["link"]).resolve()
        if not (target.is_file() and target.is_relative_to(PROJECT)):
            faults.append(f"{page.relative_to(PROJECT)}: there is no file {part['link']}")
            return part[0]
        if target.suffix != ".md":
            (COPY / place_of(target)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(target, COPY / place_of(target))
        return f"]({place_of(target).as_posix()}"

    (COPY / place_of(page)).write_text(PARTS.sub(rewrite, page.read_text(encoding="utf-8")), encoding="utf-8")
    return faults


def main() -> None:
    shutil.rmtree(COPY, ignore_errors=True)
    COPY.mkdir(parents=True)
    shutil.copy(Path(__file__).with_suffix(".css"), COPY)
    pages = [README, *sorted(DOCS.glob("*.md"))]
    faults = [fault for page in pages for fault in copy_page(page)]
    names = {place_of(page).name for page in pages}
    listed = set(re.findall(r"^ *- .*?([\w-]+\.md)$", (PROJECT / "mkdocs.yml").read_text(), re.MULTILINE))
    faults += [f"mkdocs.yml: add {name} to the nav" for name in sorted(names - listed)]
    faults += [f"mkdocs.yml: there is no page {name}" for name in sorted(listed - names)]
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
