"""Starts the command line. It lives outside `train` because a user's own `train.py` can hide that package."""

from dtsearch.interrupts import stopping_on_interrupt
from dtsearch.remote import unhide_packages


def main() -> None:
    unhide_packages()
    with stopping_on_interrupt():
        from train.cli import run

        run()


if __name__ == "__main__":
    main()
