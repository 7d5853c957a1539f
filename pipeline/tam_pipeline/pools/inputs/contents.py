"""Checks the JSON that a pool only stores and repeats: metadata, inputs and answers."""

from collections.abc import Iterable, Mapping
from itertools import accumulate
from typing import Any

import msgspec

from tam_pipeline.errors import InvalidInput, TooLarge
from tam_pipeline.market.limits import Limits
from tam_pipeline.pools.inputs.common import read_input, text_within
from tam_pipeline.text import quote
from tam_pipeline.validation import normalize
from tam_pipeline.validation.json_text import size_checks
from tam_pipeline.validation.values import scalars
from tam_pipeline.validation.values.combinators import record, scalar
from tam_pipeline.validation.values.problems import Problems

MAX_REPEATED_METADATA_BYTES = 2**20  # times a task's places; each of its assignments has a copy
SMALL_METADATA_BYTES = 2 * 2**10  # which any task may have
MAX_REASON_CHARACTERS = 4000

_OFFSET_DIGITS = 10
_WHOLE_NUMBERS = msgspec.json.Decoder(
    float_hook=lambda text: int(number) if (number := float(text)).is_integer() else number
)


def check_metadata(value: Any, places: int, owner: str, limits: Limits) -> str:
    text = msgspec.json.encode(value)
    most = max(SMALL_METADATA_BYTES, MAX_REPEATED_METADATA_BYTES // places)
    if len(text) > limits.max_metadata_bytes:
        what = f"{owner}: metadata has too many bytes"
        raise Problems({}).too_large(what, "max_metadata_bytes", limits.max_metadata_bytes)
    return text_within(
        text, most, f"{owner}: each of its assignments repeats its metadata, whose keys and values"
    )


def check_inputs(inputs: Any, owner: str, limits: Limits) -> list[bytes]:
    """Returns the JSON of each input."""
    if not isinstance(inputs, list) or not inputs:
        raise InvalidInput(
            f"{owner}: inputs is {quote(inputs)}: use a list, with one for each item"
        )
    texts, size = [], 0
    for number, value in enumerate(inputs, 1):
        what = f"{owner}: the input of item {number}"
        texts.append(_encode(value, what, "metadata", limits.max_metadata_bytes, limits))
        if (size := size + len(texts[-1]) + _OFFSET_DIGITS) > limits.max_bytes:
            raise Problems({}).too_large(
                f"{owner}: its inputs have too many bytes", "max_bytes", limits.max_bytes
            )
    return texts


def pack_inputs(texts: list[bytes]) -> bytes:
    """Returns where each input starts and where the last ends, followed by the inputs."""
    offsets = accumulate(map(len, texts), initial=(len(texts) + 1) * _OFFSET_DIGITS)
    return b"".join([*(b"%0*d" % (_OFFSET_DIGITS, offset) for offset in offsets), *texts])


def check_answer(answer: Any, most_bytes: int, limits: Limits) -> bytes:
    """Returns its JSON, or nothing for None."""
    return b"" if answer is None else _encode(answer, "the answer", "answer", most_bytes, limits)


def check_reason(reason: Any) -> bytes:
    if reason is None or reason == "":
        return b""
    text: str = read_input(_REASON, {"reason": reason}, "the rejection")["reason"]
    return text.encode()


def canonical(value: Any) -> bytes:
    """Returns JSON in which keys are sorted and 1.0 is 1, since libraries differ in both."""
    text = msgspec.json.encode(value, order="sorted")
    if b".0" not in text:
        return text
    return msgspec.json.encode(_WHOLE_NUMBERS.decode(text), order="sorted")


def _encode(value: Any, what: str, kind: str, most_bytes: int, limits: Limits) -> bytes:
    if not (type(value) is str and value.isascii()):
        value = scalars.plain(value)
        if not _is_within([value], size_checks.deepest(limits), most_bytes, what):
            raise _too_large(what, kind, most_bytes)
        value = read_input(normalize.normalize_json, value, what, named=False)
    if len(text := msgspec.json.encode(value)) > most_bytes:
        raise _too_large(what, kind, most_bytes)
    return text


def _is_within(level: list[Any], depth: int, most_entries: int, what: str) -> bool:
    """Looks at no more than the limits allow, so it also stops at a list that contains itself."""
    for _ in range(depth + 1):
        inner: list[Any] = []
        for value in level:
            inner += _entries(scalars.plain(value))
            if len(inner) > most_entries:
                return False
        if not (level := inner):
            return True
        most_entries -= len(level)
    raise TooLarge(f"{what} is nested too deeply: the limit is {depth} levels (TAM_MAX_NESTING)")


def _entries(value: Any) -> Iterable[Any]:
    return value.values() if isinstance(value, Mapping) else value if type(value) is list else ()


def _too_large(what: str, kind: str, most_bytes: int) -> TooLarge:
    return TooLarge(
        f"{what} takes more than {most_bytes:,} bytes as JSON: give a link in its place, or raise "
        f"TAM_MAX_{kind.upper()}_BYTES"
    )


_REASON = record(
    "a rejection", {"reason": scalar(lambda text: scalars.text(text, MAX_REASON_CHARACTERS))}
)
