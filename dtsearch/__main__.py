"""Starts the command line. It lives outside `train` because a user's own `train.py` can hide that package."""

import os
import sys

_HIDEABLE = ("train", "agents", "othello")


def main() -> None:
    home = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    if home not in sys.path:  # an editable install is found only after the whole path
        sys.path.append(home)
    # A stable sort: folders with a script named like one of our packages go last.
    sys.path.sort(key=lambda folder: any(os.path.isfile(os.path.join(folder, f"{name}.py")) for name in _HIDEABLE))
    from train.cli import run

    run()


if __name__ == "__main__":
    main()
