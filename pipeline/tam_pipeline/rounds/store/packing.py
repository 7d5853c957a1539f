"""A valid round as the bytes that Redis stores. What one release wrote, all later ones must read.

Format 3, little-endian throughout:

    header     see _HEADER
    extension  see _EXTENSION
    numbers    the columns that the round has, in the order of COLUMNS, all of one width
    starts     sets + 1 integers, as wide as the count of pairs needs
    accepted   one integer a pair, as wide as the count of workers needs
    optional   those of _OPTIONAL that the round has, each after an _ARRAY_HEADER
    ids        JSON: [[workers' ids],[tasks' ids]]
    metadata   JSON, or nothing if it is empty
    warnings   JSON: [[code, message], ...], or nothing
    details    JSON compressed with zlib, or nothing

Format 2 lacks tam-share, and the last three of _OPTIONAL. Format 1 has no extension and no optional
arrays: each task has a set of its own. A stored format is not the format of the result, which the
extension holds.

The round's id and seed are not here: the ledger keeps them beside these bytes.
"""

import struct
import zlib
from itertools import compress, product
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from tam_pipeline.errors import PipelineError
from tam_pipeline.market.catalog import BY_CODE, MECHANISMS, Model, Priority
from tam_pipeline.market.fields import COLUMNS
from tam_pipeline.market.valid_round import NO_METADATA, ValidRound, fill_market

FORMAT = 3

# Format, model, mechanism, priority, columns given, bytes to a number; the input hash;
# workers, tasks, pairs; the lengths of ids, metadata and warnings.
_HEADER = struct.Struct("<6B32sIIQQII")
_EXTENSION = struct.Struct("<BHI")  # the result's format, a bit for each of _OPTIONAL, the sets
_ARRAY_HEADER = struct.Struct("<BQ")  # bytes to a number, and how many numbers

# Stored as positions, so these may only grow at the end.
_MODELS: tuple[Model, ...] = ("II", "IN", "NN")
_PRIORITIES: tuple[Priority, ...] = ("first", "last", "lottery", "fair")
_OPTIONAL = {
    "set_of": np.int32,
    "ranks": np.int32,
    "excluded_starts": np.int64,
    "excluded": np.int32,
    "count": np.int64,
    "is_batch": np.bool_,
    "requester": np.int32,
    "share": np.int64,
    "served": np.int64,
    "priority": np.int64,
    "max_per_worker": np.int64,
    "requester_key": np.uint64,
}
_GIVEN = [  # as bits, the first column highest
    frozenset(compress(COLUMNS, bits)) for bits in product((False, True), repeat=len(COLUMNS))
]
_GIVEN_BITS = {given: bits for bits, given in enumerate(_GIVEN)}

_UNSIGNED = {width: np.dtype(f"<u{width}") for width in (1, 2, 4, 8)}
_IDS = msgspec.json.Decoder(tuple[list[str], list[str]])
_WARNINGS = msgspec.json.Decoder(list[tuple[str, str]])


def pack(round_: ValidRound) -> bytes:
    market = round_.market
    workers, pairs = len(market.effort), len(market.accepted)
    columns = [getattr(market, name) for name in COLUMNS if name in round_.given]
    numbers = _narrowed(np.concatenate(columns) if columns else np.empty(0, np.int64))
    optional_bits, optional = _pack_optional(round_)
    metadata = b"" if round_.metadata == NO_METADATA else round_.metadata
    warnings = msgspec.json.encode(round_.warnings) if round_.warnings else b""
    extension = _EXTENSION.pack(round_.format, optional_bits, len(market.starts) - 1)
    header = _HEADER.pack(
        FORMAT,
        _MODELS.index(round_.model),
        MECHANISMS[round_.mechanism].code,
        _PRIORITIES.index(round_.priority),
        _GIVEN_BITS[round_.given],
        numbers.itemsize,
        bytes.fromhex(round_.input_sha256),
        *(workers, len(market.difficulty), pairs),
        *(len(round_.ids_json), len(metadata), len(warnings)),
    )
    return b"".join(
        (
            header,
            extension,
            numbers.data,
            market.starts.astype(_holding(pairs)).data,
            market.accepted.astype(_holding(workers)).data,
            *optional,
            round_.ids_json,
            metadata,
            warnings,
            zlib.compress(round_.details, 1) if round_.details else b"",
        )
    )


def unpack(data: bytes) -> ValidRound:
    """Returns what `pack` was given, less its id and seed. Nothing is validated again."""
    if not 1 <= data[0] <= FORMAT:
        raise PipelineError(f"the round is stored in format {data[0]}: upgrade tam-pipeline")
    reader = _Reader(data)
    header = reader.fields(_HEADER)
    stored_format, model, mechanism, priority, given_bits, width, sha256 = header[:7]
    workers, tasks, pairs, ids_size, metadata_size, warnings_size = header[7:]
    format_, optional_bits, sets = (
        (1, 0, tasks) if stored_format == 1 else reader.fields(_EXTENSION)
    )
    given = _GIVEN[given_bits]

    sizes = {"workers": workers, "tasks": tasks}
    lengths = {name: sizes[column.side] for name, column in COLUMNS.items() if name in given}
    numbers = reader.array(_UNSIGNED[width], sum(lengths.values())).astype(np.int64)
    arrays = {}
    for name, length in lengths.items():
        arrays[name], numbers = numbers[:length], numbers[length:]
    arrays["starts"] = reader.array(_holding(pairs), sets + 1).astype(np.int64)
    arrays["accepted"] = reader.array(_holding(workers), pairs).astype(np.int32)
    if optional_bits:
        arrays |= _unpack_optional(reader, optional_bits)
    is_batch = arrays.pop("is_batch", None)
    ids_json = reader.take(ids_size)
    metadata = reader.take(metadata_size)
    warnings = reader.take(warnings_size)
    details = reader.take(len(data))

    worker_ids, task_ids = _IDS.decode(ids_json)
    return ValidRound(
        id=None,
        format=format_,
        model=_MODELS[model],
        mechanism=BY_CODE[mechanism],
        priority=_PRIORITIES[priority],
        seed=None,
        worker_ids=worker_ids,
        task_ids=task_ids,
        ids_json=ids_json,
        market=fill_market(arrays, worker_ids, tasks),
        given=given,
        is_batch=is_batch,
        metadata=metadata or NO_METADATA,
        warnings=_WARNINGS.decode(warnings) if warnings else [],
        details=zlib.decompress(details) if details else b"",
        known_sha256=sha256.hex(),
    )


def _pack_optional(round_: ValidRound) -> tuple[int, list[bytes]]:
    bits = 0
    parts: list[bytes] = []
    for bit, name in enumerate(_OPTIONAL):
        array = round_.is_batch if name == "is_batch" else getattr(round_.market, name)
        if array is not None:
            narrow = _narrowed(array)
            parts += (_ARRAY_HEADER.pack(narrow.itemsize, len(narrow)), narrow.tobytes())
            bits |= 1 << bit
    return bits, parts


def _unpack_optional(reader: "_Reader", bits: int) -> dict[str, Any]:
    arrays = {}
    for bit, (name, dtype) in enumerate(_OPTIONAL.items()):
        if bits >> bit & 1:
            width, length = reader.fields(_ARRAY_HEADER)
            arrays[name] = reader.array(_UNSIGNED[width], length).astype(dtype)
    return arrays


class _Reader:
    """Reads the parts of a packed round in turn."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def fields(self, layout: struct.Struct) -> tuple[Any, ...]:
        self._at += layout.size
        return layout.unpack_from(self._data, self._at - layout.size)

    def array(self, dtype: np.dtype[Any], count: int) -> Any:
        array = np.frombuffer(self._data, dtype, count, self._at)
        self._at += array.nbytes
        return array

    def take(self, size: int) -> bytes:
        self._at += size
        return bytes(self._data[self._at - size : self._at])


def _narrowed(numbers: NDArray[Any]) -> NDArray[Any]:
    """A negative number takes all eight bytes, and so comes back when it is read as signed."""
    return numbers.astype(_holding(int(np.bitwise_or.reduce(numbers)) % 2**64))


def _holding(largest: int) -> np.dtype[Any]:
    return _UNSIGNED[1 if largest < 2**8 else 2 if largest < 2**16 else 4 if largest < 2**32 else 8]
