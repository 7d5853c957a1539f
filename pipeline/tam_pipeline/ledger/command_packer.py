"""Writing commands in Redis's protocol."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import hiredis
from redis.connection import Encoder  # type: ignore[attr-defined]

_NUMBERS = frozenset({int, float})
_PLAIN = _NUMBERS | {bytes, str}
_pack: Callable[[Any], bytes] = hiredis.pack_command  # its stub allows only one argument


class CommandPacker:
    """Gives plain arguments straight to hiredis.

    redis-py's own packer first inspects each one in Python, and a batch of rounds has thousands.
    That would add about 5% to the instructions that Python spends on a round in the queue.
    """

    def __init__(self, encoding_errors: str) -> None:
        encoder: Any = Encoder("utf-8", encoding_errors, False)  # type: ignore[no-untyped-call]
        self._encode = encoder.encode

    def pack(self, command: str | bytes, *arguments: Any) -> list[bytes]:
        if _PLAIN.issuperset(map(type, arguments)):
            # hiredis crashes if Ctrl-C comes while it writes a number itself.
            texts = [repr(each) if type(each) in _NUMBERS else each for each in arguments]
            with suppress(UnicodeEncodeError):  # hiredis encodes strictly
                return [_pack((*command.split(), *texts))]
        encoded = (bytes(self._encode(argument)) for argument in arguments)
        return [_pack((*command.split(), *encoded))]
