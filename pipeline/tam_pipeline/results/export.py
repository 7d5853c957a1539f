"""Reading an export. Only its structure is checked here: `verify` says whether it is true."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import msgspec

from tam_pipeline.errors import InvalidInput, located
from tam_pipeline.market.limits import DEFAULT_LIMITS, UNLIMITED, Limits
from tam_pipeline.market.valid_round import NEWEST_FORMAT, ValidRound
from tam_pipeline.results.structs import Notice, RecordedResult
from tam_pipeline.validation.json_text.size_checks import check_pairs
from tam_pipeline.validation.validate import check_round
from tam_pipeline.validation.values.problems import Problems

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Export:
    """A round with its result, and an open round's notice."""

    round: ValidRound
    result: RecordedResult | None  # None if the round failed or was cancelled
    notice: Notice | None = None  # the operator's own copy, if the round was open
    aliases: Mapping[str, str] | None = None  # alias to real id, if it had pseudonyms


def is_export(value: Any) -> bool:
    """Tells an export, even a damaged one, from a plain round."""
    return isinstance(value, Mapping) and "tasks" not in value and "round" in value


def read_export(value: Any, limits: Limits) -> Export:
    """Raises `InvalidInput` unless `value` has the structure of an export."""
    if not isinstance(value, Mapping) or "round" not in value or "result" not in value:
        raise InvalidInput(
            "this is not an export, which is an object with a 'round' and a 'result': "
            "make one with `tam export ID`"
        )
    written = _format_of(value["result"])
    try:
        round_ = _read_round(value["round"], written, limits)
    except InvalidInput as error:
        raise located(error, "the export's round") from None
    return Export(
        round_,
        _convert(value["result"], RecordedResult, "result"),
        _convert(value.get("notice"), Notice, "notice"),
        _convert(value.get("aliases"), dict[str, str], "aliases"),
    )


def read_notice(value: Any) -> Notice:
    if is_export(value):
        raise InvalidInput("this is an export, not a notice: give the one that `tam open` printed")
    notice = _convert(value, Notice, "notice")
    if notice is None:
        raise InvalidInput("the notice is null: give the one that `tam open` printed")
    return notice


def _read_round(document: Any, written: int | None, limits: Limits) -> ValidRound:
    """Reads the round in its result's format, which a pair limit other than ours may have set."""
    if written != 1:
        round_ = check_round(document, limits)
        return round_ if written is None else round_.in_format(written)
    # Results in format 1 have been written without a limit of their own. Their pairs bound them.
    round_ = check_round(document, replace(limits, max_result_bytes=UNLIMITED.max_result_bytes))
    if round_.market.pair_count > DEFAULT_LIMITS.max_pairs:
        check_pairs(round_.market.pair_count, limits, Problems(round_))
    return round_.in_format(1)


def _format_of(result: Any) -> int | None:
    written = result.get("format") if isinstance(result, Mapping) else None
    if isinstance(written, int | float) and written > NEWEST_FORMAT:
        raise InvalidInput(
            f"the result is in a newer format than {NEWEST_FORMAT}, which is the last that this "
            "release reads: upgrade tam-pipeline"
        )
    return next((known for known in range(1, NEWEST_FORMAT + 1) if known == written), None)


def _convert(value: Any, struct: type[T], name: str) -> T | None:
    if value is None:
        return None
    try:
        converted = msgspec.convert(value, struct)
        msgspec.json.encode(converted)  # refuses what JSON cannot hold, such as half a character
    except (msgspec.MsgspecError, UnicodeError, TypeError, OverflowError, RecursionError) as error:
        cause, _, path = str(error).partition(" - at `$")
        where = name + path.removesuffix("`")
        raise InvalidInput(f"{where} is malformed: {cause[:1].lower()}{cause[1:]}") from None
    return converted
