"""Reading files of JSON, JSON Lines or an array, gzipped or not, one value at a time."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain
from typing import Any, TypeVar

from tam_pipeline.errors import InvalidInput, OutOfMemory, located
from tam_pipeline.market.limits import DEFAULT_LIMITS, Limits
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.readers.json_splitter import Piece, split
from tam_pipeline.sources import read_chunks, source_name
from tam_pipeline.tables import OLD_OFFICE_MAGIC, ZIP_MAGIC
from tam_pipeline.validation.json_text.strict_json import (
    NotJson,
    load_json,
    load_request,
    transcoded,
)
from tam_pipeline.validation.validate import Overrides, check_json

_PICTURES = b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"RIFF", b"%PDF"

T = TypeVar("T")


def read_rounds(
    path: str, limits: Limits = DEFAULT_LIMITS, overrides: Overrides = None
) -> Iterator[ValidRound | InvalidInput]:
    """Each round as it arrives. A bad round or an unreadable file is yielded, not raised."""
    for entry in _read(path, limits, partial(check_json, limits=limits, overrides=overrides)):
        yield entry if isinstance(entry, InvalidInput) else entry[1]


def read_values(
    path: str, limits: Limits = DEFAULT_LIMITS
) -> Iterator[tuple[str, Any] | InvalidInput]:
    """Each value as plain data, after the words that say where it is."""
    return _read(path, limits, partial(load_json, limits=limits, wrapping=1))


def read_requests(path: str, limits: Limits) -> Iterator[tuple[str, Any] | InvalidInput]:
    """`read_values` for tasks or workers that are sent on their own."""
    return _read(path, limits, partial(load_request, limits=limits))


def _read(
    path: str, limits: Limits, read: Callable[[bytes], T]
) -> Iterator[tuple[str, T] | InvalidInput]:
    name = source_name(path)
    try:
        with closing(read_chunks(path)) as chunks:
            for piece in split(_json_text(chunks), limits):
                yield _read_piece(piece, name, limits, read)
    except InvalidInput as error:
        yield located(error, name)
    except MemoryError:  # while gathering a round's text, so the rest cannot be found
        yield located(OutOfMemory.to("read the rest"), name)


def _json_text(chunks: Iterator[bytes]) -> Iterator[bytes]:
    head = b""
    while len(head) < len(ZIP_MAGIC) and (chunk := next(chunks, b"")):
        head += chunk
    if head.startswith((ZIP_MAGIC, OLD_OFFICE_MAGIC)):  # or it would seem badly encoded text
        raise InvalidInput(
            "this is a workbook or a zip archive, not JSON: "
            "a workbook is read only from a file of its own, neither piped nor gzipped"
        )
    if head.startswith(_PICTURES):
        raise InvalidInput("this is an image or a PDF: give JSON, a workbook, or tables")
    return transcoded(head, chain([head], chunks))


def _read_piece(
    piece: Piece, name: str, limits: Limits, read: Callable[[bytes], T]
) -> tuple[str, T] | InvalidInput:
    where = _where(piece, name)
    try:
        if isinstance(piece.text, InvalidInput):
            raise piece.text
        return where, read(piece.text)
    except NotJson as error:
        return InvalidInput(f"{name}, {error.move(piece.line, piece.column)}")
    except InvalidInput as error:
        return located(error, where)


def _where(piece: Piece, name: str) -> str:
    if piece.item:
        return f"{name}, item {piece.item} (line {piece.line})"
    if isinstance(piece.text, bytes) and b"\n" in piece.text:
        return name if piece.line == 1 else f"{name}, from line {piece.line}"
    return f"{name}, line {piece.line}"
