"""Numbers as whole millionths, read from each double's shortest decimal form.

Every millionth up to 1e9 has at most 15 digits, so it is the shortest form of its own double. And
rounding to a double keeps order. So a double compares with `n / 1e6` just as its shortest form
compares with n millionths, and no decimal text is needed except at an apparent tie.
"""

import struct
from collections.abc import Sequence
from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tam_pipeline.market.market import ONE, Int64s

Rounding = Literal["down", "up", "half-even"]

_MILLION = np.array(float(ONE))
_EXACT = Context(prec=40, rounding=ROUND_HALF_EVEN)  # the host application may have changed its own


def millionths(numbers: Sequence[float | None], rounding: Rounding) -> Int64s:
    """Numbers from 0 to 1e9. Raises `struct.error` if one is None."""
    packed = struct.Struct(f"{len(numbers)}d").pack(*numbers)  # twice as quick as NumPy's reading
    doubles = np.frombuffer(packed)
    nearest = np.rint(doubles * _MILLION)
    restored = nearest / _MILLION
    if restored.tobytes() == packed:
        return np.asarray(nearest, np.int64)
    if rounding == "up":
        return np.asarray(nearest + (restored < doubles), np.int64)
    below = np.asarray(nearest - (restored > doubles), np.int64)
    return below if rounding == "down" else _half_even(doubles, below)


def _half_even(doubles: NDArray[np.float64], below: Int64s) -> Int64s:
    halfway = (below + 0.5) / _MILLION
    rounded: Int64s = below + (doubles > halfway)
    for at in np.flatnonzero(doubles == halfway):
        shortest = Decimal(repr(float(doubles[at])))
        rounded[at] = int(_EXACT.to_integral_value(_EXACT.multiply(shortest, ONE)))
    return rounded


def as_numbers(counts: Int64s) -> list[int | float]:
    """The numbers that are read as exactly these millionths."""
    return [count / ONE if count % ONE else count // ONE for count in counts.tolist()]
