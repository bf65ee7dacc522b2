"""Starts the command line."""

from dtsearch.interrupts import stopping_on_interrupt
from dtsearch_core.hiding import unhide_packages


def main() -> None:
    unhide_packages()
    with stopping_on_interrupt():
        from dtsearch.cli import run

        run()


if __name__ == "__main__":
    main()
