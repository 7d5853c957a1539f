"""Who is within a great-circle distance, with the same answer on any machine.

Places are points on the unit sphere, so the date line and the poles are nothing special. Library
sines differ between machines in the last bit, so only +, - and x are used, which IEEE 754 fixes.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tam_pipeline.market.market import ONE, Int32s, Int64s
from tam_pipeline.market.quantities import millionths
from tam_pipeline.validation.structs import Location, Near

EARTH_RADIUS_KM = 6371.0088

_RADIANS_IN_DEGREE = math.pi / 180
_SINE_SERIES = [(-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(12))]
_SLACK = 1e-12  # more than all rounding error, so that a slab never misses anyone


def _sine(degrees: Any) -> Any:
    """Of a float or an array, from -90 to 90."""
    angle = degrees * _RADIANS_IN_DEGREE
    square, total = angle * angle, 0.0
    for coefficient in _SINE_SERIES:
        total = total * square + coefficient
    return total * angle


def _cosine(degrees: Any) -> Any:
    """From -180 to 180."""
    return _sine(90 - abs(degrees))


def _point(lat: Any, lon: Any) -> tuple[Any, Any, Any]:
    radius = _cosine(lat)
    return radius * _cosine(lon), radius * 2 * _sine(lon / 2) * _cosine(lon / 2), _sine(lat)


class LocationIndex:
    """The workers' places, sorted along each of the three axes."""

    def __init__(self, locations: Sequence[Location | None]) -> None:
        lat = np.array([place.lat if place else math.nan for place in locations])
        lon = np.array([place.lon if place else math.nan for place in locations])
        self.located = int(np.count_nonzero(~np.isnan(lat)))
        self.axes = _point(lat, lon)  # NaN, which fails every comparison, for no location
        self.orders = [axis.argsort()[: self.located] for axis in self.axes]
        self.sorted = [axis[order] for axis, order in zip(self.axes, self.orders, strict=True)]


class Circle:
    """The clause `near`: the distance, rounded to the millimetre, is at most its `km`."""

    def __init__(self, locations: LocationIndex, near: Near) -> None:
        self._locations = locations
        self._centre = _point(near.lat, near.lon)
        reach_km = (int(millionths([near.km], "half-even")[0]) + 0.5) / ONE
        half_angle = min(reach_km / EARTH_RADIUS_KM / _RADIANS_IN_DEGREE / 2, 90.0)
        self._sine, self._cosine = _sine(half_angle), _cosine(half_angle)

        chord = 2 * self._sine + _SLACK
        slabs = (
            order[values.searchsorted(middle - chord) : values.searchsorted(middle + chord)]
            for order, values, middle in zip(
                locations.orders, locations.sorted, self._centre, strict=True
            )
        )
        self._slab: Int64s = min(slabs, key=len)
        self.size = len(self._slab)

    def candidates(self) -> Any:
        return self.keep(self._slab)

    def keep(self, workers: Int32s | Int64s) -> Any:
        # tan(angle / 2) is |a - b| / |a + b|, which stays precise both nearby and at the antipode.
        apart = together = 0.0
        for axis, middle in zip(self._locations.axes, self._centre, strict=True):
            values = axis[workers]
            difference, total = values - middle, values + middle
            apart, together = apart + difference * difference, together + total * total
        return workers[
            apart * (self._cosine * self._cosine) <= together * (self._sine * self._sine)
        ]
