"""A valid round as the bytes that Redis stores. What one release wrote, all later ones must read.

Format 1, little-endian throughout:

    header     see _HEADER
    numbers    the columns that the round has, in the order of COLUMNS, all of one width
    starts     tasks + 1 integers, as wide as the count of pairs needs
    accepted   one integer a pair, as wide as the count of workers needs
    ids        JSON: [[workers' ids],[tasks' ids]]
    metadata   JSON, or nothing if it is empty
    warnings   JSON: [[code, message], ...], or nothing
    details    JSON compressed with zlib, or nothing

The round's id and seed are not here: the ledger keeps them beside these bytes.
"""

import struct
import zlib
from itertools import compress, product
from typing import Any

import msgspec
import numpy as np

from tam_pipeline.errors import PipelineError
from tam_pipeline.rounds.catalog import BY_CODE, MECHANISMS, Model, Priority
from tam_pipeline.rounds.fields import COLUMNS
from tam_pipeline.rounds.valid_round import NO_METADATA, ValidRound, fill_market

FORMAT = 1

# Format, model, mechanism, priority, columns given, bytes to a number; the input hash;
# workers, tasks, pairs; the lengths of ids, metadata and warnings.
_HEADER = struct.Struct("<6B32sIIQQII")

# Stored as positions, so these may only grow at the end.
_MODELS: tuple[Model, ...] = ("II", "IN", "NN")
_PRIORITIES: tuple[Priority, ...] = ("first", "last", "lottery")
_GIVEN = [  # as bits, the first column highest
    frozenset(compress(COLUMNS, bits)) for bits in product((False, True), repeat=len(COLUMNS))
]

_UNSIGNED = {width: np.dtype(f"<u{width}") for width in (1, 2, 4, 8)}
_IDS = msgspec.json.Decoder(tuple[list[str], list[str]])
_WARNINGS = msgspec.json.Decoder(list[tuple[str, str]])


def pack(round_: ValidRound) -> bytes:
    market = round_.market
    starts, accepted = market.lists()
    workers, pairs = len(market.effort), len(accepted)
    columns = [getattr(market, name) for name in COLUMNS if name in round_.given]
    numbers = np.concatenate(columns) if columns else np.empty(0, np.int64)
    number_type = _holding(int(np.maximum.reduce(numbers, initial=0)))
    metadata = b"" if round_.metadata == NO_METADATA else round_.metadata
    warnings = msgspec.json.encode(round_.warnings) if round_.warnings else b""
    header = _HEADER.pack(
        FORMAT,
        _MODELS.index(round_.model),
        MECHANISMS[round_.mechanism].code,
        _PRIORITIES.index(round_.priority),
        _GIVEN.index(round_.given),
        number_type.itemsize,
        bytes.fromhex(round_.input_sha256),
        *(workers, len(market.difficulty), pairs),
        *(len(round_.ids_json), len(metadata), len(warnings)),
    )
    return b"".join(
        (
            header,
            numbers.astype(number_type).data,
            starts.astype(_holding(pairs)).data,
            accepted.astype(_holding(workers)).data,
            round_.ids_json,
            metadata,
            warnings,
            zlib.compress(round_.details, 1) if round_.details else b"",
        )
    )


def unpack(data: bytes) -> ValidRound:
    """What `pack` was given, less its id and seed. Nothing is validated again."""
    if data[0] != FORMAT:
        raise PipelineError(f"the round is stored in format {data[0]}: upgrade tam-pipeline")
    header = _HEADER.unpack_from(data)
    _, model, mechanism, priority, given_bits, width, sha256 = header[:7]
    workers, tasks, pairs, ids_size, metadata_size, warnings_size = header[7:]
    given = _GIVEN[given_bits]

    reader = _Reader(data, _HEADER.size)
    sizes = {"workers": workers, "tasks": tasks}
    columns = {
        name: reader.array(_UNSIGNED[width], sizes[column.side]).astype(np.int64)
        for name, column in COLUMNS.items()
        if name in given
    }
    starts = reader.array(_holding(pairs), tasks + 1).astype(np.int64)
    accepted = reader.array(_holding(workers), pairs).astype(np.int32)
    ids_json = reader.take(ids_size)
    metadata = reader.take(metadata_size)
    warnings = reader.take(warnings_size)
    details = reader.take(len(data))

    worker_ids, task_ids = _IDS.decode(ids_json)
    return ValidRound(
        id=None,
        model=_MODELS[model],
        mechanism=BY_CODE[mechanism],
        priority=_PRIORITIES[priority],
        seed=None,
        worker_ids=worker_ids,
        task_ids=task_ids,
        ids_json=ids_json,
        market=fill_market(columns, workers, starts, accepted),
        given=given,
        input_sha256=sha256.hex(),
        metadata=metadata or NO_METADATA,
        warnings=_WARNINGS.decode(warnings) if warnings else [],
        details=zlib.decompress(details) if details else b"",
    )


class _Reader:
    """Reads the parts of a packed round in turn."""

    def __init__(self, data: bytes, at: int) -> None:
        self._data = data
        self._at = at

    def array(self, dtype: np.dtype[Any], count: int) -> Any:
        array = np.frombuffer(self._data, dtype, count, self._at)
        self._at += array.nbytes
        return array

    def take(self, size: int) -> bytes:
        self._at += size
        return bytes(self._data[self._at - size : self._at])


def _holding(largest: int) -> np.dtype[Any]:
    return _UNSIGNED[1 if largest < 2**8 else 2 if largest < 2**16 else 4 if largest < 2**32 else 8]
