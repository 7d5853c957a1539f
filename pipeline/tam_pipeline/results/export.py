"""Reading an export. Only its shape is checked here: whether it is true is for `verify` to say."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import msgspec

from tam_pipeline.errors import InvalidInput, located
from tam_pipeline.results.writer import RESULT_FORMAT
from tam_pipeline.rounds.catalog import SeedSource
from tam_pipeline.rounds.limits import Limits
from tam_pipeline.rounds.valid_round import ValidRound
from tam_pipeline.validation.validate import check_round

T = TypeVar("T")
_Quantity = Annotated[float, msgspec.Meta(ge=0, le=1e9)]

# These shapes ignore fields that they do not know, which a later release may add.


class Assignment(msgspec.Struct, gc=False):
    task: str
    worker: str
    value: float


class Unassigned(msgspec.Struct, gc=False):
    task: str
    missing: int | float  # some JSON tools write 1 as 1.0
    reason: str


class Audit(msgspec.Struct):
    seed: str | None
    seed_source: SeedSource | None
    branch: str | None
    commitment: str | None
    input_sha256: str


class ResultWarning(msgspec.Struct):
    code: str
    message: str


class RecordedResult(msgspec.Struct):
    format: int | float
    id: str | None
    model: str
    mechanism: str
    total_value: float
    assignments: list[Assignment]
    unassigned: list[Unassigned]
    audit: Audit
    warnings: list[ResultWarning]
    metadata: dict[str, Any]


class NoticedWorker(msgspec.Struct):
    id: str
    effort: _Quantity | None = None
    capacity: _Quantity | None = None
    attributes: dict[str, Any] | None = None


class Notice(msgspec.Struct):
    id: str
    commitment: str
    mechanism: str
    priority: str
    task_types: dict[str, _Quantity] | None
    task_fields: list[str]
    closes_at: str | None
    workers: list[NoticedWorker]


@dataclass(frozen=True, slots=True)
class Export:
    round: ValidRound
    result: RecordedResult | None  # None if the round failed or was cancelled
    notice: Notice | None = None  # the operator's own copy, if the round was open
    aliases: Mapping[str, str] | None = None  # alias to real id, if it had pseudonyms


def is_export(value: Any) -> bool:
    """Tells an export, even a damaged one, from a plain round."""
    return isinstance(value, Mapping) and "tasks" not in value and "round" in value


def read_export(value: Any, limits: Limits) -> Export:
    """Raises `InvalidInput` unless `value` has the shape of an export."""
    if not isinstance(value, Mapping) or "round" not in value or "result" not in value:
        raise InvalidInput(
            "this is not an export, which is an object with a 'round' and a 'result': "
            "make one with `tam export ID`"
        )
    _check_format(value["result"])
    try:
        round_ = check_round(value["round"], limits)
    except InvalidInput as error:
        raise located(error, "the export's round") from None
    return Export(
        round_,
        _shaped(value["result"], RecordedResult, "result"),
        _shaped(value.get("notice"), Notice, "notice"),
        _shaped(value.get("aliases"), dict[str, str], "aliases"),
    )


def read_notice(value: Any) -> Notice:
    if is_export(value):
        raise InvalidInput("this is an export, not a notice: give the one that `tam open` printed")
    notice = _shaped(value, Notice, "notice")
    if notice is None:
        raise InvalidInput("the notice is null: give the one that `tam open` printed")
    return notice


def read_result(text: bytes) -> RecordedResult:
    """A result that this process has just written."""
    return msgspec.json.decode(text, type=RecordedResult)


def _check_format(result: Any) -> None:
    written = result.get("format") if isinstance(result, Mapping) else None
    if isinstance(written, int | float) and written > RESULT_FORMAT:
        raise InvalidInput(
            f"the result is in a newer format than {RESULT_FORMAT}, which is the last that this "
            "release reads: upgrade tam-pipeline"
        )


def _shaped(value: Any, shape: type[T], name: str) -> T | None:
    if value is None:
        return None
    try:
        shaped = msgspec.convert(value, shape)
        msgspec.json.encode(shaped)  # refuses what JSON cannot hold, such as half a character
    except (msgspec.MsgspecError, UnicodeError, TypeError, OverflowError, RecursionError) as error:
        cause, _, path = str(error).partition(" - at `$")
        where = name + path.removesuffix("`")
        raise InvalidInput(f"{where} is malformed: {cause[:1].lower()}{cause[1:]}") from None
    return shaped
