"""Users' text in a form that both databases can store and parse, and in which no two texts meet.

PostgreSQL takes neither NUL nor a lone surrogate, not even as an escape in JSON, where one makes a
query of the whole column fail. Each becomes U+FDD0, which Unicode reserves for such use, and four
hexadecimal digits. So does U+FDD0 itself. This is a stored format.
"""

import re
from typing import Any

ESCAPE = "\ufdd0"

_IN_TEXT = re.compile("[\0\ud800-\udfff\ufdd0]")
_IN_JSON = re.compile(
    # An escaped backslash and a whole surrogate pair are matched only to pass over them.
    r"\\\\|\\ud[89ab]..\\ud[c-f]..|\\u(0000|d[89a-f]..|fdd0)",
    re.IGNORECASE,
)
_ESCAPED = re.compile(f"{ESCAPE}(....)")


def escape(value: Any) -> Any:
    """Returns anything but text as it is."""
    if not isinstance(value, str):
        return value
    return _IN_TEXT.sub(lambda match: f"{ESCAPE}{ord(match[0]):04x}", value)


def escape_json(text: str) -> str:
    """Returns JSON whose strings are escaped, and whose other bytes are the same."""
    text = text if text.isascii() else escape(text)
    return _IN_JSON.sub(lambda match: ESCAPE + match[1].lower() if match[1] else match[0], text)


def unescape_json(text: str) -> str:
    return _ESCAPED.sub(lambda match: ESCAPE if match[1] == "fdd0" else f"\\u{match[1]}", text)
