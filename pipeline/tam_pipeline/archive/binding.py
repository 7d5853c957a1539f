"""Keeping a deployment and its archive together, and noticing when either goes back in time.

Both hold the archive's *identity*, and a *mark* that rises after each write to the archive. A new
mark goes to Redis first and to the archive second, and then Redis is told that it is *settled*. So
an archive that is ahead of Redis shows that Redis went back. One that lacks the settled mark is a
backup or a second copy, and lacks what has been acknowledged since.
"""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from tam_pipeline.archive.errors import NoArchive, WrongArchive
from tam_pipeline.archive.store import Archiving, Bound

if TYPE_CHECKING:
    from tam_pipeline.archive.sql import Archive
    from tam_pipeline.archive.sql.identity import Stamp

_MOVE = "run `tam archive --move` to copy all that Redis holds into it and use it from now on"


class Binding:
    """Each method raises `WrongArchive` if the database is not the deployment's archive."""

    def __init__(self, archiving: Archiving, archive: "Archive") -> None:
        self._archiving = archiving
        self._archive = archive
        self._known_identity: str | None = None  # to which this process has seen Redis bound

    def archive_exists(self) -> bool:
        """Returns False until the first archiver has created it. It creates and binds nothing."""
        return self._sides()[1] is not None

    def establish(self) -> Bound:
        """Creates and binds a deployment's first archive, and compares the two sides' marks."""
        bound, stamp = self._sides()
        if stamp is None:
            self._archive.create()
        if stamp is None or not (bound.identity and stamp.mark == bound.settled == bound.latest):
            self._advance(may_bind=True)
            bound, stamp = self._sides()
        self._known_identity = bound.identity
        return bound

    def record_write(self) -> None:
        """Call it after a commit. When it returns, Redis may let go of what was written."""
        self._advance(may_bind=False)

    def move(self) -> None:
        """Binds the deployment to this database instead, and starts its streams again."""
        self._archiving.hold()  # first, so that nothing changes while Redis is away
        self._archive.create()
        self._archiving.move(self._archive.identity.renew(), self._archive.address)
        self.record_write()

    def _sides(self) -> tuple[Bound, "Stamp | None"]:
        bound = self._archiving.bound()
        try:
            stamp = self._archive.identity.read()
        except NoArchive:
            stamp = None
        if bound.identity:
            is_right = stamp is not None and stamp.identity == bound.identity
        else:  # release 2 left no identity, but what it has archived cannot be in a blank database
            is_right = not bound.was_read or (bool(stamp) and not self._archive.identity.is_blank())
        if not is_right:
            raise self._refusal("other", bound.address, is_missing=stamp is None)
        return bound, stamp

    def _advance(self, *, may_bind: bool) -> None:
        # From the clock, so that two copies of an archive do not reach the same mark.
        self._exchange(lambda mark: max(mark + 1, time.time_ns() // 1000), may_bind)
        self._exchange(lambda mark: mark, may_bind=False)

    def _exchange(self, following: Callable[[int], int], may_bind: bool) -> None:
        verdict = "ok"

        def next_mark(stamp: "Stamp") -> int:
            nonlocal verdict
            mark = following(stamp.mark)
            is_free = stamp.mark == 0 or stamp.identity == self._known_identity
            verdict = self._archiving.exchange_marks(
                stamp.identity, self._archive.address, stamp.mark, mark, may_bind and is_free
            )
            return mark if verdict == "ok" else stamp.mark

        # Only the commit shows that the lock was held throughout, and so that a refusal is true.
        self._archive.identity.change_mark(next_mark)
        if verdict != "ok":
            raise self._refusal(verdict, self._archiving.bound().address)

    def _refusal(self, verdict: str, own: str | None, *, is_missing: bool = False) -> WrongArchive:
        here = self._archive.address
        if verdict == "unbound":
            return WrongArchive(
                f"the archive at {here} belongs to another deployment, or this one's Redis has "
                f"lost its data: give each deployment an archive of its own, or {_MOVE}"
            )
        if verdict == "older":
            fault = f"the archive at {here} is an older copy, which lacks some of what was archived"
        elif is_missing:
            fault = f"there is no archive at {here}, but this deployment has one"
        else:
            fault = f"the archive at {here} is not this deployment's"
        where = f", which was last at {own}" if own else ""
        return WrongArchive(
            f"{fault}: point TAM_ARCHIVE_URL at the deployment's archive{where}. "
            f"If you mean to change to this database, {_MOVE}"
        )
