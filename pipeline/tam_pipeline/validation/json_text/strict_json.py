"""Strict JSON. msgspec reads it; the standard library is asked only to say what is wrong."""

import codecs
import json
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from tam_pipeline.errors import InvalidInput, needs_memory_to
from tam_pipeline.market.limits import DEFAULT_LIMITS, Limits
from tam_pipeline.text import quote
from tam_pipeline.validation.json_text import size_checks
from tam_pipeline.validation.json_text.size_checks import check_size
from tam_pipeline.validation.json_text.structure import count_marks, depths
from tam_pipeline.validation.normalize import normalize_json
from tam_pipeline.validation.values.combinators import repeated_key
from tam_pipeline.validation.values.problems import Path, Problems

DOUBTFUL = object()


class NotJson(InvalidInput):
    """Bad syntax. Whoever knows where in a file the text began can `move` the position."""

    reason = ""
    line = column = 1

    @classmethod
    def at(cls, reason: str, line: int, column: int) -> "NotJson":
        error = cls(f"line {line}, column {column}: {reason}")
        error.reason, error.line, error.column = reason, line, column
        return error

    def move(self, line: int, column: int) -> "NotJson":
        shift = column - 1 if self.line == 1 else 0
        return self.at(self.reason, line + self.line - 1, self.column + shift)


@needs_memory_to("read it")
def load_json(data: bytes, limits: Limits = DEFAULT_LIMITS, *, wrapping: int = 0) -> Any:
    """The value of a JSON text. `wrapping` allows for the levels around a round in an export."""
    text = as_utf8(data, limits)
    size_checks.check_any_text(text, limits)
    _check_depth(text, limits, wrapping)
    value = parse_quickly(text)
    if value is DOUBTFUL:
        value = _parse_leniently(text)
        problems = Problems(value if isinstance(value, dict) and "workers" in value else None)
        for path in _repeated_keys(value, ()):
            problems.add(path, repeated_key(str(path[-1])))
        normalize_json(value, (), problems)
        problems.raise_any()
    return value


def load_request(data: bytes, limits: Limits) -> Any:
    """Returns a task or worker that is sent on its own. One that is too long is never parsed."""
    size_checks.check_request_size(len(data), limits)
    return load_json(data, limits)


def as_utf8(data: bytes, limits: Limits) -> bytes:
    check_size(len(data), limits)
    return b"".join(transcoded(data, [data]))


def transcoded(head: bytes, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The chunks of a JSON text that starts with `head`, in UTF-8 and with no byte-order mark."""
    encoding = json.detect_encoding(head)
    if encoding == "utf-8":
        yield from chunks
        return
    # A bad character goes through, and spoils only the round that holds it.
    errors = "surrogateescape" if encoding == "utf-8-sig" else "surrogatepass"
    try:
        for text in codecs.iterdecode(chunks, encoding, errors):
            yield text.encode(errors=errors)
    except UnicodeError as error:
        raise InvalidInput(f"the text is damaged {encoding.upper()}: save it as UTF-8") from error


def parse(text: bytes, limits: Limits) -> tuple[Any, Iterable[Path]]:
    """The value and its repeated keys. NaN and lone surrogates are left for `normalize` to name."""
    size_checks.check_any_text(text, limits)
    _check_depth(text, limits, wrapping=0)
    value = parse_quickly(text)
    if value is not DOUBTFUL:
        return value, ()
    value = _parse_leniently(text)
    return value, _repeated_keys(value, ())


def parse_quickly(text: bytes) -> Any:
    """The value if the text is flawless, else DOUBTFUL."""
    try:
        value = msgspec.json.decode(text)
    except (msgspec.MsgspecError, UnicodeError, RecursionError):
        return DOUBTFUL
    return value if same_keys(text, value) else DOUBTFUL


def same_keys(text: bytes, value: Any) -> bool:
    """Whether `value` kept every key of `text`, which proves that none was repeated."""
    kept = msgspec.json.encode(value)
    if not may_escape_a_colon(text):
        return kept.count(b":") == text.count(b":")
    return count_marks(kept, b":") == count_marks(text, b":")


def may_escape_a_colon(text: bytes) -> bool:
    """A colon that shows only once it is decoded would make up for one of a lost key."""
    return b"\\" in text and b"\\u003" in text


def _check_depth(text: bytes, limits: Limits, wrapping: int) -> None:
    if depths(text).deepest > size_checks.deepest(limits) + wrapping:
        raise size_checks.too_deep(limits, Problems(None))


class _Repeating(dict[str, Any]):
    """An object whose text had a key more than once."""

    repeated: list[str]


def _object(members: list[tuple[str, Any]]) -> dict[str, Any]:
    value = dict(members)
    if len(value) < len(members):
        value = _Repeating(value)
        value.repeated = [key for key, n in Counter(key for key, _ in members).items() if n > 1]
    return value


def _integer(digits: str) -> int | float:
    return int(digits) if len(digits) < 2000 else float(digits)


def _parse_leniently(text: bytes) -> Any:
    try:
        return json.loads(text.decode(), object_pairs_hook=_object, parse_int=_integer)
    except UnicodeDecodeError as error:
        before = text[: error.start].decode()
        reason = f"byte 0x{text[error.start]:02x} is not UTF-8: save the file as UTF-8"
        line, column = before.count("\n") + 1, len(before) - before.rfind("\n")
        raise NotJson.at(reason, line, column) from None
    except json.JSONDecodeError as error:
        raise NotJson.at(f"not valid JSON: {_cause(error)}", error.lineno, error.colno) from None


def _cause(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos :].strip()
    if not error.doc.strip():
        return "there is nothing here"
    if not rest:
        return "it ends too soon, so look for a cut or an unclosed bracket"
    if rest[0] in "]}" and error.doc[: error.pos].rstrip().endswith(","):
        return f"remove the comma before {rest[0]!r}"
    if rest.startswith(("//", "/*", "#")):
        return "remove the comment"
    if rest.startswith("```"):
        return "remove Markdown's ``` from around it"
    if rest[0] in "'\u2018\u2019\u201c\u201d":
        return f"use straight double quotes, not {rest[0]}"
    what = error.msg.removesuffix(" at").removesuffix(" starting")
    return f"{what[0].lower()}{what[1:]} at {quote(rest[:20])}"


def _repeated_keys(value: Any, path: Path) -> Iterator[Path]:
    for key in getattr(value, "repeated", ()):
        yield (*path, key)
    if isinstance(value, dict | list):
        for step, entry in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _repeated_keys(entry, (*path, step))
