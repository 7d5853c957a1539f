"""A body that is an array, whose items are each accepted or refused on their own.

An error is far longer than the shortest item that earns one, so the answer is bounded twice.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import msgspec

from tam_pipeline.errors import InvalidInput, PipelineError, Unavailable
from tam_pipeline.market.limits import Limits
from tam_pipeline.readers.json_splitter import split
from tam_pipeline.validation.json_text.strict_json import load_request
from tam_pipeline.web.problems import problem_of

MAX_FULL_ERRORS = 1000

_CHUNK_BYTES = 2**16


def split_array(text: bytes, limits: Limits, *, shortest: bytes) -> list[msgspec.Raw] | None:
    """Returns the items, or None if the text is no array. No valid item is shorter than `shortest`.

    Raises `InvalidInput` for an array that is plainly of something else.
    """
    if not text.lstrip().startswith(b"["):
        return None
    if any(islice(_impossible_items(text, limits, len(shortest)), MAX_FULL_ERRORS, None)):
        raise InvalidInput(
            f"more than {MAX_FULL_ERRORS:,} items of the array are not objects such as "
            f"{shortest.decode()}, so none was taken: see /openapi.json"
        )
    try:
        return msgspec.json.decode(text, type=list[msgspec.Raw])
    except (msgspec.MsgspecError, RecursionError):  # `load_json` says what is wrong
        return None


def load_each(items: Iterable[msgspec.Raw], limits: Limits) -> Iterator[Any]:
    """Yields each item's value or error, so that a repeated key spoils only its own item."""
    for item in items:
        try:
            yield load_request(bytes(item), limits)
        except InvalidInput as refusal:
            yield refusal


def answer_each(outcomes: Iterable[Any], count: int, *of_the_whole: type[PipelineError]) -> bytes:
    """Encodes the outcomes of `count` items. An outage halfway keeps the receipts before it.

    If no item got in, it raises an outage, or one of these errors, which are not an item's own.
    """
    answers: list[Any] = []
    try:
        answers.extend(outcomes)
    except Unavailable as outage:
        answers += [outage] * (count - len(answers))
    errors = [answer for answer in answers if isinstance(answer, PipelineError)]
    for error in errors if len(errors) == len(answers) else ():
        if isinstance(error, Unavailable) or type(error) in of_the_whole:
            raise error
    return encode_outcomes(answers)


def encode_outcomes(outcomes: Iterable[Any]) -> bytes:
    """Returns a receipt or an `{"error"}` for each. Late errors name only their first problem."""
    answers, errors = [], 0
    for outcome in outcomes:
        if isinstance(outcome, PipelineError):
            errors += 1
            if errors > MAX_FULL_ERRORS and isinstance(outcome, InvalidInput):
                outcome.problems = outcome.problems[:1]
            outcome = {"error": problem_of(outcome)}
        answers.append(outcome)
    return msgspec.json.encode(answers)


def _impossible_items(text: bytes, limits: Limits, shortest: int) -> Iterator[bool]:
    if text.count(b",") < MAX_FULL_ERRORS:
        return
    chunks = (text[at : at + _CHUNK_BYTES] for at in range(0, len(text), _CHUNK_BYTES))
    for item, *_ in split(chunks, limits):
        if isinstance(item, bytes) and (len(item) < shortest or not item.startswith(b"{")):
            yield True
