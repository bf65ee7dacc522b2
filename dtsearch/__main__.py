"""Starts the command line."""

from dtsearch.interrupts import stopping_on_interrupt
from dtsearch_core.hiding import claim_names


def main() -> None:
    claim_names()
    with stopping_on_interrupt():
        from dtsearch.cli import run

        run()


if __name__ == "__main__":
    main()
