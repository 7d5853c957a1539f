"""Cutting a stream of JSON into the texts of single rounds, in bounded memory, without parsing it.

JSON Lines is cut at line ends, so that a broken line spoils no other. Anything else (one indented
round, several in a row, an array) is cut by counting brackets.
"""

import codecs
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.limits import Limits
from tam_pipeline.validation.json_text.size_checks import too_many_bytes
from tam_pipeline.validation.json_text.strict_json import NotJson
from tam_pipeline.validation.json_text.structure import DEPTH_CHANGE, depths, without_escapes

_CONTENT = re.compile(rb"[^ \t\r\n]")
_LINES_TO_JUDGE_BY = 8
_MAX_SKIPPED = 2**28  # bytes past the limit, before a stream is taken to be endless
_IS_MARK = bytes(byte in b'"[]{},' for byte in range(256))


class Piece(NamedTuple):
    """The text of one value, or why it cannot be had, and its place in the file."""

    text: bytes | InvalidInput
    line: int  # where it starts
    column: int = 1
    item: int | None = None  # its place in an array, from 1


def split(chunks: Iterator[bytes], limits: Limits) -> Iterator[Piece]:
    """Raises `InvalidInput` when the rest of the stream is of no use."""
    seen: deque[bytes] = deque()
    start, by_line = _survey(_recorded(chunks, seen), limits)
    again = chain((seen.popleft() for _ in range(len(seen))), chunks)
    if by_line:
        yield from _split_lines(again, limits)
    elif start in b"[{":
        yield from _Brackets(limits).split(again)
    else:  # not JSON at all, which its first line is enough to show
        yield from islice(_lines(again, limits), 1)


def _split_lines(chunks: Iterator[bytes], limits: Limits) -> Iterator[Piece]:
    for piece in _lines(chunks, limits):
        text = piece.text
        if isinstance(text, bytes) and (text.startswith(b"[") or text.find(b"\r", 0, -1) >= 0):
            yield from _Brackets(limits, piece.line).split([text])
        else:
            yield piece


def _recorded(chunks: Iterator[bytes], seen: deque[bytes]) -> Iterator[bytes]:
    for chunk in chunks:
        seen.append(chunk)
        yield chunk


def _survey(chunks: Iterator[bytes], limits: Limits) -> tuple[bytes, bool]:
    """The first character, and whether this is JSON Lines."""
    blank = 0
    for chunk in chunks:
        if content := _CONTENT.search(chunk):
            break
        blank += len(chunk)
        if blank > limits.max_bytes:
            raise too_many_bytes(limits)
    else:
        raise InvalidInput("it is empty: give it JSON or JSON Lines")
    lines = _lines(chain([chunk[content.start() :]], chunks), limits)
    return content[0], content[0] != b"[" and _is_json_lines(lines)


def _is_json_lines(lines: Iterator[Piece]) -> bool:
    """Whether the first line is a whole object or, if that one is broken, one soon after is."""
    after_whole_object = False
    for at, (text, _, column, _) in enumerate(islice(lines, _LINES_TO_JUDGE_BY)):
        # Within one value, a brace never follows a whole object without a comma.
        if isinstance(text, InvalidInput) or (after_whole_object and text.startswith(b"{")):
            return True
        after_whole_object = column == 1 and _is_whole_object(text)
        if after_whole_object and at == 0:
            return True
    return after_whole_object and next(lines, None) is None


def _is_whole_object(text: bytes) -> bool:
    if not (text.startswith(b"{") and text[-80:].rstrip().endswith(b"}")):
        return False
    return depths(text).last == 0


class _Gatherer:
    """The text of one piece, which is dropped once it passes the limit."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._parts: list[bytes] = []
        self.size = 0

    def add(self, part: bytes) -> bool:
        """True when this is the part that passes the limit."""
        before, self.size = self.size, self.size + len(part)
        if self.size <= self._limits.max_bytes:
            self._parts.append(part)
            return False
        if self.size > self._limits.max_bytes + _MAX_SKIPPED:
            raise InvalidInput("the rest was not read: the text that is too long shows no end")
        self._parts.clear()
        return before <= self._limits.max_bytes

    def take(self) -> bytes:
        text = b"".join(self._parts)
        self._parts.clear()
        self.size = 0
        return text


def _lines(chunks: Iterable[bytes], limits: Limits) -> Iterator[Piece]:
    """The lines that are not blank, each from its first character."""
    gathered = _Gatherer(limits)
    line, column, blank = 1, 1, 0
    for chunk in chain(chunks, [b"\n"]):
        at = 0
        while at < len(chunk):
            if not gathered.size and chunk[at] != ord("{"):
                content = _CONTENT.search(chunk, at)
                start = content.start() if content else len(chunk)
                line, column = _moved(line, column, chunk[at:start])
                blank, at = blank + start - at, start
                if blank > limits.max_bytes:
                    raise too_many_bytes(limits)
            end = chunk.find(b"\n", at)
            if gathered.add(chunk[at:] if end < 0 else chunk[at:end]):
                yield Piece(too_many_bytes(limits), line)
            if end < 0:
                break
            # Files joined by `cat` keep their byte-order marks.
            if text := gathered.take().removeprefix(codecs.BOM_UTF8):
                yield Piece(text, line, column)
            line, column, blank, at = line + 1, 1, 0, end + 1


def _moved(line: int, column: int, text: bytes) -> tuple[int, int]:
    last_break = text.rfind(b"\n")
    if last_break < 0:
        return line, column + len(text)
    return line + text.count(b"\n"), len(text) - last_break


class _Brackets:
    """Cuts out each value at the top level, or each item if that value is an array."""

    def __init__(self, limits: Limits, line: int = 1) -> None:
        self._limits = limits
        self._gathered = _Gatherer(limits)
        self._line, self._column = line, 1  # where the gathered text starts
        self._end = (line, 1)  # and where it ends
        self._item: int | None = None  # None outside an array
        self._depth = 0
        self._in_string = False
        self._escaping = False  # the last chunk ended in the middle of an escape

    def split(self, chunks: Iterable[bytes]) -> Iterator[Piece]:
        for chunk in chunks:
            start = 0
            for at, depth in self._shallow_marks(chunk):
                mark = chunk[at : at + 1]
                opens_array = mark == b"[" and depth == 1
                ends_item = self._item is not None and (depth == 0 or mark == b",")
                if opens_array or ends_item:
                    yield from self._cut(chunk[start:at], separator=mark)
                    self._item = (self._item or 0) + 1 if depth else None
                    start = at + 1
                elif depth == 0 and mark != b",":
                    yield from self._cut(chunk[start : at + 1])
                    start = at + 1
            yield from self._gather(chunk[start:])
        yield from self._cut(b"")
        if self._item is not None and self._depth == 1:
            yield Piece(NotJson.at("not valid JSON: the array is not closed", 1, 1), *self._end)

    def _shallow_marks(self, chunk: bytes) -> Iterator[tuple[int, int]]:
        """Each bracket or comma outside strings that leaves the depth at 0 or 1, with the depth."""
        carried = b"\\" if self._escaping else b""
        text = without_escapes(carried + chunk)
        self._escaping = text.endswith(b"\\")
        text = text[len(carried) :]
        places = np.flatnonzero(np.frombuffer(text.translate(_IS_MARK), bool))
        if not len(places):
            return iter(())
        marks = np.frombuffer(text, np.uint8)[places]
        quotes = marks == ord('"')
        quoted = np.logical_xor.accumulate(quotes) ^ self._in_string
        outside = ~(quoted | quotes)
        after = np.cumsum(DEPTH_CHANGE[marks] * outside) + self._depth
        self._in_string, self._depth = bool(quoted[-1]), int(after[-1])
        shallow = outside & (after <= 1) & (after >= 0)
        return zip(places[shallow].tolist(), after[shallow].tolist(), strict=True)

    def _gather(self, part: bytes) -> Iterator[Piece]:
        self._end = _moved(*self._end, part)
        if self._gathered.add(part):
            yield Piece(too_many_bytes(self._limits), self._line, self._column, self._item)

    def _cut(self, last_part: bytes, separator: bytes = b"") -> Iterator[Piece]:
        yield from self._gather(last_part)
        text = self._gathered.take()
        if content := _CONTENT.search(text):
            line, column = _moved(self._line, self._column, text[: content.start()])
            yield Piece(text[content.start() :], line, column, self._item)
        self._line, self._column = self._end = _moved(*self._end, separator)
