"""Bytes from a file or standard input: unpacked if gzipped, piece by piece, as they arrive."""

import gzip
import io
import sys
import zlib
from collections.abc import Generator, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from tam_pipeline.errors import InvalidInput
from tam_pipeline.market.limits import Limits
from tam_pipeline.validation.json_text.size_checks import check_size

CHUNK_BYTES = 2**18

_GZIP_STARTS = b"\x1f\x8b", b"\x1f"  # a pipe may have brought only one byte so far


def source_name(path: str) -> str:
    return "standard input" if path == "-" else path


def read_chunks(path: str) -> Generator[bytes, None, None]:
    """The content of a file, or of "-". Errors are `InvalidInput` and leave the file unnamed."""
    try:
        if path == "-" and sys.stdin is None:
            raise InvalidInput("it is closed")
        stream: Any
        with nullcontext(sys.stdin.buffer) if path == "-" else Path(path).open("rb") as stream:
            buffered = stream if hasattr(stream, "peek") else io.BufferedReader(stream)
            yield from _gunzipped(buffered) if is_gzipped(buffered.peek(2)) else _chunks(buffered)
    except OSError as error:
        raise InvalidInput(f"cannot be read: {(error.strerror or str(error)).lower()}") from error


def read_bytes(path: str, limits: Limits) -> bytes:
    """All of `read_chunks`, refused as soon as it passes the limit."""
    return _joined(read_chunks(path), limits)


def is_gzipped(data: bytes) -> bool:
    return data[:2] in _GZIP_STARTS


def unpacked(data: bytes, limits: Limits) -> bytes:
    """The same for bytes in memory."""
    return _joined(_gunzipped(io.BytesIO(data)), limits) if is_gzipped(data) else data


def _joined(pieces: Iterator[bytes], limits: Limits) -> bytes:
    chunks, size = [], 0
    for chunk in pieces:
        size += len(chunk)
        check_size(size, limits)
        chunks.append(chunk)
    return b"".join(chunks)


def _chunks(stream: Any) -> Iterator[bytes]:
    return iter(lambda: stream.read1(CHUNK_BYTES), b"")


def _gunzipped(stream: Any) -> Iterator[bytes]:
    try:
        with gzip.open(stream) as content:
            yield from _chunks(content)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        fault = "cut short" if isinstance(error, EOFError) else "damaged"
        raise InvalidInput(f"the gzip data is {fault}: copy or compress it again") from error
