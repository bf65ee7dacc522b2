"""How many decimals of a game's values are worth showing."""

import math


def decimals_for(unit: float) -> int:
    """Enough for about a hundredth of a tree unit, which is `unit` in the game's."""
    return max(2 - round(math.log10(unit)), 0)
