"""The brackets, commas and colons of a JSON text, found without parsing it or copying it whole."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

DEPTH_CHANGE = np.zeros(256, np.int8)  # by byte
DEPTH_CHANGE[list(b"[{")], DEPTH_CHANGE[list(b"]}")] = 1, -1

_BLOCK_BYTES = 2**17
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}:,'))

Text = bytes | memoryview


class Depths(NamedTuple):
    """How deep a text's brackets go, and how many are still open at its end."""

    deepest: int
    last: int


def depths(text: Text) -> Depths:
    deepest = last = 0
    for _, after in _with_depths(text):
        deepest, last = max(deepest, int(after.max())), int(after[-1])
    return Depths(deepest, last)


def count_marks(text: Text, wanted: bytes) -> int:
    """Counts these brackets, commas or colons outside strings."""
    return sum(int(np.count_nonzero(marks == mark)) for marks in _marks(text) for mark in wanted)


def count_items(array: Text) -> int:
    """Counts the items of an array that has any."""
    commas = ((marks == ord(",")) & (after == 1) for marks, after in _with_depths(array))
    return 1 + sum(int(np.count_nonzero(found)) for found in commas)


def without_escapes(text: bytes) -> bytes:
    """The same length, but every quote that is left opens or closes a string."""
    return text.replace(b"\\\\", b"__").replace(b'\\"', b"__") if b"\\" in text else text


def _with_depths(text: Text) -> Iterator[tuple[NDArray[np.uint8], NDArray[np.int32]]]:
    depth = 0
    for marks in _marks(text):
        if len(marks):
            after = DEPTH_CHANGE.take(marks).cumsum(dtype=np.int32) + depth
            depth = after[-1]
            yield marks, after


def _marks(text: Text) -> Iterator[NDArray[np.uint8]]:
    """Yields, block by block, the marks that are outside strings, among some of the quotes."""
    carried = b""  # the opening quote of a string that goes on, and the start of an escape
    for at in range(0, len(text), _BLOCK_BYTES):
        block = without_escapes(carried + text[at : at + _BLOCK_BYTES])
        marks = np.frombuffer(block.translate(None, _NOT_STRUCTURE), np.uint8)
        quoted = np.logical_xor.accumulate(marks == ord('"'))
        carried = b'"' * bool(len(quoted) and quoted[-1]) + b"\\" * block.endswith(b"\\")
        yield marks[~quoted]
