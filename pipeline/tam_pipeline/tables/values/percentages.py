"""Whether 62, beside 95% or 0.95, is 62% or 6,200%."""

from collections.abc import Callable, Collection, Mapping
from decimal import Decimal

from tam_pipeline.tables.cells import BadCell, Cell, shown
from tam_pipeline.tables.options import PercentScale
from tam_pipeline.tables.reading import Choice
from tam_pipeline.tables.values.numbers import is_percentage
from tam_pipeline.text import quote

Convert = Callable[[Cell], float]


def differ_in_scale(values: Collection[float], bounds: Collection[float]) -> bool:
    """With no percent sign on either side, only the sizes show 0.95 against 62."""
    low, high = min(values), max(values)
    if low >= 0 and 0 < high <= 1:
        least = 1 if any(0 < value < 1 for value in values) else 10
        return any(least < bound <= 100 for bound in bounds)
    runs_through_one = len({value < 1 for value in values if 0 < value <= 10}) == 2
    is_high = high <= 100 and (high > 10 or low > 1) and not runs_through_one
    return is_high and any(0 < bound < 1 for bound in bounds)


def on_one_scale(
    convert: Convert, values: Mapping[Cell, float], scale: PercentScale | None, *, mixed: bool
) -> Convert:
    """Returns `convert`, made to ask about or rescale plain numbers that may be percentages.

    They may be if `values` has a percent sign, or if they are `mixed` with fractions.
    """
    percentages = [value for cell, value in values.items() if is_percentage(cell)]
    if not (percentages or mixed) or scale == "1":
        return convert
    largest = max(percentages, default=1)
    most = 1 if largest <= 1 else 10 * largest  # 1.5 may stand beside 120%

    def rescaled(cell: Cell) -> float:
        value = convert(cell)
        if is_percentage(cell) or (not percentages and 0 < value < 1):
            return value
        if scale == "100":
            return float(Decimal(repr(value)).scaleb(-2))
        if value > most:
            raise BadCell(
                f"{quote(shown(cell))} is compared with numbers on a scale of 0 to 1. "
                "Which scale is it on?",
                Choice(f"0 to 100, so it is {value:g}%", {"percent_scale": "100"}),
                Choice("The same, so compare them as written", {"percent_scale": "1"}),
            )
        return value

    return rescaled
