"""Whether 62, among percentages, is 62% or 6,200%."""

from collections.abc import Callable, Mapping
from decimal import Decimal

from tam_pipeline.tables.cells import BadCell, Cell, shown
from tam_pipeline.tables.numbers import is_percentage
from tam_pipeline.tables.options import PercentScale
from tam_pipeline.text import quote

Convert = Callable[[Cell], float]


def on_one_scale(
    convert: Convert, values: Mapping[Cell, float], scale: PercentScale | None
) -> Convert:
    """Returns `convert`, made to refuse or rescale the plain numbers if these mix two scales."""
    percentages = [value for cell, value in values.items() if is_percentage(cell)]
    if not percentages or scale == "1":
        return convert
    largest = max(percentages)
    most = 1 if largest <= 1 else 10 * largest  # 1.5 may stand beside 120%

    def rescaled(cell: Cell) -> float:
        value = convert(cell)
        if is_percentage(cell):
            return value
        if scale == "100":
            return float(Decimal(repr(value)).scaleb(-2))
        if value > most:
            raise BadCell(
                f"{quote(shown(cell))} is on a scale of 0 to 100, but is compared with "
                f"'{largest * 100:g}%', which is {largest:g} on a scale of 0 to 1: write both "
                f"alike, or give --percent-scale 100 (--percent-scale 1 reads {value * 100:,g}%)"
            )
        return value

    return rescaled
