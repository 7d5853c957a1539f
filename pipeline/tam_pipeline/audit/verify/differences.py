"""How the checks of an export say what they found."""

import json
from collections.abc import Mapping
from typing import Any

import msgspec

from tam_pipeline.market.valid_round import ValidRound

_LONGEST_SHOWN = 120


class Difference(Exception):
    """The first thing that is not as it should be. It ends the checks, and becomes the verdict."""


def expect(path: str, found: Any, wanted: Any, source: str) -> None:
    """`source` says where the right value comes from, as in "the replay gives"."""
    if not same_json(found, wanted):
        raise Difference(f"{path} is {shown(found)}, but {source} {shown(wanted)}")


def same_json(one: Any, other: Any) -> bool:
    """Equal in meaning: 1 is 1.0, but it is not `true`, as it would be to Python."""
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(same_json(one[k], other[k]) for k in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(same_json, one, other))
    return bool(one == other) and isinstance(one, bool) == isinstance(other, bool)


def shown(value: Any) -> str:
    text = json.dumps(msgspec.to_builtins(value), ensure_ascii=False)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}..."


def item_named(round_: ValidRound, task: int, item: int) -> str:
    """Names a task, or an item of it if it is a batch. Both are counted from 0."""
    name = f"task {shown(round_.task_ids[task])}"
    return f"item {item + 1:,} of {name}" if round_.batch_size(task) else name


def amount(millionths: int, *, digits: int = 6) -> str:
    """Exact, with no trailing zeros."""
    whole, part = divmod(int(millionths), 10**digits)
    return f"{whole}.{part:0{digits}}".rstrip("0").rstrip(".")
