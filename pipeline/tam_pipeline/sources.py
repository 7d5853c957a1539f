"""Bytes from a file or standard input: unpacked if gzipped, piece by piece, as they arrive."""

import codecs
import sys
import zlib
from collections.abc import Generator, Iterator
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import Any

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.limits import Limits
from tam_pipeline.validation.json_text.encoding import sniff_encoding
from tam_pipeline.validation.json_text.size_checks import check_size

CHUNK_BYTES = 2**18

_GZIP_MAGIC = b"\x1f\x8b"
_GZIP_WINDOW = zlib.MAX_WBITS | 16


def source_name(path: str) -> str:
    return "standard input" if path == "-" else path


def read_chunks(path: str) -> Generator[bytes, None, None]:
    """The content of a file, or of "-". Errors are `InvalidInput` and leave the file unnamed."""
    try:
        if path == "-" and sys.stdin is None:
            raise InvalidInput("it is closed")
        stream: Any
        with nullcontext(sys.stdin.buffer) if path == "-" else Path(path).open("rb") as stream:
            head, chunks = peek(iter(lambda: stream.read1(CHUNK_BYTES), b""), len(_GZIP_MAGIC))
            yield from _gunzip(chunks) if is_gzipped(head) else chunks
    except OSError as error:
        raise InvalidInput(f"cannot be read: {(error.strerror or str(error)).lower()}") from error


def read_bytes(path: str, limits: Limits) -> bytes:
    """All of `read_chunks`, refused as soon as it passes the limit."""
    return _joined(read_chunks(path), limits)


def is_gzipped(data: bytes) -> bool:
    return data.startswith(_GZIP_MAGIC)


def unpacked(data: bytes, limits: Limits) -> bytes:
    """The same for bytes in memory."""
    # Small pieces, or a file of many members would be copied once for each.
    pieces = (data[at : at + 2**14] for at in range(0, len(data), 2**14))
    return _joined(_gunzip(pieces), limits) if is_gzipped(data) else data


def _joined(pieces: Iterator[bytes], limits: Limits) -> bytes:
    chunks, size = [], 0
    for chunk in pieces:
        size += len(chunk)
        check_size(size, limits)
        chunks.append(chunk)
    return b"".join(chunks)


def utf8_chunks(chunks: Iterator[bytes]) -> Iterator[bytes]:
    head, chunks = peek(chunks, 4)
    encoding = sniff_encoding(head)
    if encoding.startswith("utf-8"):
        yield next(chunks).removeprefix(codecs.BOM_UTF8)
        yield from chunks
        return
    try:  # a lone surrogate goes through, and spoils only the round that holds it
        for text in codecs.iterdecode(chunks, encoding, "surrogatepass"):
            yield text.encode(errors="surrogatepass")
    except UnicodeError as error:
        raise InvalidInput(f"the text is damaged {encoding.upper()}: save it as UTF-8") from error


def peek(chunks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """At least `size` bytes if there are so many, and the chunks again from their start."""
    head = b""
    while len(head) < size and (chunk := next(chunks, None)) is not None:
        head += chunk
    return head, chain([head], chunks)


def _gunzip(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Unlike `gzip.open`, this never waits for more input while it has output to give."""
    member = zlib.decompressobj(_GZIP_WINDOW)
    for packed in chunks:
        while True:
            if member.eof:
                if not (packed := packed.lstrip(b"\0")):  # gzip allows padding after a member
                    break
                member = zlib.decompressobj(_GZIP_WINDOW)
            try:
                chunk = member.decompress(packed, CHUNK_BYTES)
            except zlib.error as error:
                raise InvalidInput("the gzip data is damaged: copy or compress it again") from error
            if chunk:
                yield chunk
            packed = member.unused_data if member.eof else member.unconsumed_tail
            if not packed and not chunk:
                break
    if not member.eof:
        raise InvalidInput("the gzip data is cut short: copy or compress it again")
