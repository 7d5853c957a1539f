"""Signed integers of 125 bits, for exact products of quantities and sums of those.

A wide number is `(high, low)` and stands for high * 2**62 + low, with `low` from 0 to below 2**62.
So wide numbers compare as their tuples do.
"""

from tam_pipeline.mechanisms.jit.compiler import step

Wide = tuple[int, int]

_BITS, _HALF = 62, 31
_LOW, _HALF_LOW = (1 << _BITS) - 1, (1 << _HALF) - 1


@step
def product(one: int, other: int) -> Wide:
    """Multiplies two numbers from 0 to below 2**62."""
    one_high, one_low = one >> _HALF, one & _HALF_LOW
    other_high, other_low = other >> _HALF, other & _HALF_LOW
    middle = one_high * other_low + one_low * other_high
    low = one_low * other_low + ((middle & _HALF_LOW) << _HALF)
    return one_high * other_high + (middle >> _HALF) + (low >> _BITS), low & _LOW


@step
def from_double(number: float) -> Wide:
    """Rounds down a number that is not negative."""
    high = int(number / 2.0**_BITS)
    return high, int(number - high * 2.0**_BITS)


@step
def plus(one: Wide, other: Wide) -> Wide:
    low = one[1] + other[1]
    return one[0] + other[0] + (low >> _BITS), low & _LOW


@step
def minus(one: Wide, other: Wide) -> Wide:
    low = one[1] - other[1]
    return one[0] - other[0] + (low >> _BITS), low & _LOW


def as_int(number: Wide) -> int:
    """Converts what a kernel has returned."""
    return (number[0] << _BITS) + number[1]
