"""Finding our packages where a user's script, such as `train.py`, has the name of one."""

import os
import pickle
import sys
from typing import Any

_HIDEABLE = ("train", "agents", "othello")


def unhide_packages() -> None:
    """Move the folders that hold a script named like one of our packages to the end of the path."""
    home = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    if home not in sys.path:  # an editable install is found only after the whole path
        sys.path.append(home)
    # Not in place: a list looks empty while it is being sorted, and other threads may be importing.
    sys.path[:] = sorted(
        sys.path, key=lambda folder: any(os.path.isfile(os.path.join(folder, f"{name}.py")) for name in _HIDEABLE)
    )


def call_pickled(payload: bytes) -> Any:
    """Call the function that the client pickled. It is unpickled here, once our packages can be found."""
    unhide_packages()
    return pickle.loads(payload)()
