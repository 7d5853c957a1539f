"""How a share of the optimum is shown."""

import math


def percent(share: float) -> str:
    """Rounded down, so that only the optimum itself shows as 100%."""
    return f"{math.floor(round(share * 1000, 6)) / 10:.1f}%"
