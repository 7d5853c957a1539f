"""Tokens, hashes and times, as the scripts take and give them."""

import secrets
from datetime import UTC, datetime, timedelta

_EPOCH = datetime.fromtimestamp(0, UTC)


def new_token() -> str:
    """Returns a name for one acceptance, lease or request, by which a script detects a repeat."""
    return secrets.token_hex(16)


def read_record(reply: list[bytes] | dict[bytes, bytes]) -> dict[str, str]:
    """Decodes the reply of HGETALL, which is flat when it comes through a script."""
    pairs = reply.items() if isinstance(reply, dict) else zip(reply[::2], reply[1::2], strict=True)
    return {name.decode(): value.decode() for name, value in pairs}


def moment(microseconds: str | float) -> datetime:
    return _EPOCH + timedelta(microseconds=int(microseconds))


def microseconds(when: datetime) -> int:
    return (when - _EPOCH) // timedelta(microseconds=1)
