"""How values and shares are shown to people."""

import math


def figure(value: float) -> str:
    """To the millionth, with no trailing zeros."""
    return f"{value:,.6f}".rstrip("0").rstrip(".")


def percent(share: float) -> str:
    """Rounded down, so that only the optimum itself shows as 100%."""
    return f"{math.floor(round(share * 1000, 6)) / 10:.1f}%"
