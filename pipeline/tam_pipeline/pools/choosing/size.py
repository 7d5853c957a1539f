"""How large a pool's round may grow. One that reaches a bound ends, and the next goes on."""

from dataclasses import dataclass
from functools import lru_cache

from tam_pipeline.pools.choosing.candidates import Candidates, read_description
from tam_pipeline.pools.choosing.waiting import Demand, Item

MAX_OFFERS = 100_000
MAX_IDS = 4_000_000  # about as many as its lists and accepted sets hold


@dataclass(frozen=True)
class Bounds:
    """The most that one round may come to."""

    offers: int
    bytes: float  # that those take in Redis
    tickets: int


class Size:
    """Bounds how large a round of some items is, once it is exported and offered."""

    def __init__(self, candidates: Candidates, bounds: Bounds) -> None:
        self._candidates = candidates
        self._bounds = bounds
        self._counted: set[Demand] = set()
        self._rules = self._lists = self._listed = self._bytes = self.offers = 0

    def add_item(self, item: Item) -> None:
        description, barred = item.demand[0]
        is_listed = _is_listed(description)
        self._rules += 0 if is_listed else len(description) // 8 + len(barred)
        if is_listed or item.demand not in self._counted:
            self._counted.add(item.demand)
            self._lists += 1
            self._listed += len(self._candidates.match(*item.demand))

    def add_offers(self, item: Item, offers: int) -> None:
        self.offers += offers
        self._bytes += offers * item.entry.offer_bytes

    @property
    def is_reached(self) -> bool:
        ids = min(self._listed, self._lists * self.offers)  # a list is cut to the round's places
        return (
            self.offers >= self._bounds.offers
            or self._bytes >= self._bounds.bytes
            or self._rules + ids >= MAX_IDS
        )


@lru_cache(64)
def _is_listed(description: str) -> bool:
    return read_description(description).ranks is not None
