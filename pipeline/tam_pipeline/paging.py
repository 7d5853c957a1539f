"""Lists that come a page at a time. A cursor is opaque to users, and safe in a URL as it is."""

import base64
from collections.abc import Callable, Iterator
from typing import Any, Generic, NamedTuple, TypeVar

import msgspec

from tam_pipeline.errors import InvalidInput
from tam_pipeline.text import quote

T = TypeVar("T")


class Page(NamedTuple, Generic[T]):
    """One page of a list."""

    items: list[T]
    next: str | None  # the cursor of the next page, if there is one


def encode_cursor(*parts: str | int) -> str:
    return base64.urlsafe_b64encode(msgspec.msgpack.encode(parts)).decode().rstrip("=")


def decode_cursor(cursor: str, *types: type) -> tuple[Any, ...]:
    """Returns the parts of a cursor, which must have these types."""
    try:
        packed = base64.b64decode(cursor + "==", b"-_")
        parts: tuple[Any, ...] = msgspec.msgpack.decode(packed, type=tuple[types])  # type: ignore[valid-type]
    except (ValueError, msgspec.MsgspecError):
        raise InvalidInput(
            f"`after` is {quote(cursor)}, which is not a cursor of this list: "
            "give the `next` of the page before, or leave it out"
        ) from None
    return parts


def page_of(found: list[T], limit: int, place: Callable[[T], tuple[str | int, ...]]) -> Page[T]:
    """Returns the first `limit`. Give it one more if there is one, so that it can tell the end."""
    more = len(found) > limit
    return Page(found[:limit], encode_cursor(*place(found[limit - 1])) if more else None)


def every(page_after: Callable[[str | None], Page[T]]) -> Iterator[T]:
    """Yields the items of every page, and asks for a page only when it is reached."""
    page = page_after(None)
    yield from page.items
    while page.next is not None:
        page = page_after(page.next)
        yield from page.items
