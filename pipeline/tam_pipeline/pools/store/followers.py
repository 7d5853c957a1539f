"""Keeping a process's copy of each pool's queues up to date. Forgetting one only costs time."""

from tam_pipeline.pools.choosing.backlog import Front
from tam_pipeline.pools.choosing.queues import Queues
from tam_pipeline.pools.records import Terms
from tam_pipeline.pools.store.backlog import Fronts, News, StoredBacklog

_MOST_BYTES, _MOST_POOLS = 256 * 2**20, 256
_SPARE_DESCRIPTIONS = 1000


class Follower:
    """Reads all of one pool's queues once, and from then on only those that change."""

    def __init__(self, terms: Terms) -> None:
        self.queues = Queues(terms)
        self.position = ""  # in the stream of changes
        self._audiences: dict[str, int] = {}  # by description's key
        self._undescribed: dict[str, Front] = {}  # by queue

    @property
    def is_mostly_stale(self) -> bool:
        return len(self._audiences) > 2 * len(self.queues.fronts) + _SPARE_DESCRIPTIONS

    def start(self, backlog: StoredBacklog) -> None:
        position = backlog.latest_change()
        for fronts in backlog.all_fronts():
            self._apply(backlog, fronts)
        self.position = position

    def catch_up(self, backlog: StoredBacklog, news: News | None) -> bool:
        """Returns False if it has fallen too far behind, or is ahead of what Redis still holds."""
        while news := news or backlog.news(self.position):
            self._apply(backlog, news.fronts)
            self.position = news.position
            if not news.has_more:
                return True
            news = None
        return False

    def _apply(self, backlog: StoredBacklog, fronts: Fronts) -> None:
        changed, self._undescribed = self._undescribed | dict(fronts), {}
        keys = {front.description_key for front in changed.values() if isinstance(front, Front)}
        for key, text in backlog.descriptions(
            key for key in keys if key not in self._audiences
        ).items():
            self._audiences[key] = self.queues.audiences.number(text)
        for name, front in changed.items():
            self.queues.remove(name)
            if not isinstance(front, Front):
                continue
            if front.description_key in self._audiences:
                self.queues.add(name, front, self._audiences[front.description_key])
            else:  # its task has just ended, or the upgrade could not tell whom it accepts
                self._undescribed[name] = front


class Followers:
    """The followers of the pools that were claimed last."""

    def __init__(self) -> None:
        self._by_run: dict[str, Follower] = {}

    @property
    def latest(self) -> tuple[str, str]:
        """The run of the pool that was claimed last, and how far it has been followed."""
        run = next(reversed(self._by_run), "")
        return run, self._by_run[run].position if run else ""

    def queues(self, run: str, terms: Terms, backlog: StoredBacklog, news: News | None) -> Queues:
        follower = self._by_run.pop(run, None)
        if follower and not follower.is_mostly_stale and follower.catch_up(backlog, news):
            follower.queues.set_terms(terms)
        else:
            follower = Follower(terms)
            follower.start(backlog)
        others = self._by_run
        while (
            len(others) >= _MOST_POOLS
            or sum(each.queues.size for each in others.values()) > _MOST_BYTES
        ):
            del others[next(iter(others))]
        self._by_run[run] = follower
        return follower.queues
