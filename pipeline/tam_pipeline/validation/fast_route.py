"""Reading a round that is in canonical form straight into structs, about five times as quickly.

Each function returns None unless it is sure that the slow route would give the same verdict.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import msgspec
import numpy as np

from tam_pipeline.market.limits import Limits
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.validation import structs
from tam_pipeline.validation.aliased_lists import AliasedLists
from tam_pipeline.validation.build import build_round
from tam_pipeline.validation.columns import NeedsNormalizing, encode
from tam_pipeline.validation.json_text import size_checks, strict_json
from tam_pipeline.validation.normalize import normalize_metadata
from tam_pipeline.validation.values.problems import InvalidRound, Problems
from tam_pipeline.validation.values.scalars import plain

_DECODER = msgspec.json.Decoder(structs.Round)
_NOT_CANONICAL = msgspec.MsgspecError, UnicodeError, RecursionError, OverflowError, NeedsNormalizing
_PLAIN_TERMS = {str, int, type(None)}


def check_data(aliased: AliasedLists, limits: Limits) -> ValidRound | None:
    document = aliased.document
    try:
        round_ = msgspec.convert(document, structs.Round)
        if _is_plain(round_) and _has_plain_containers(document, round_):
            return _build(aliased.restore(round_), limits)
    except _NOT_CANONICAL:
        pass
    except InvalidRound:
        if aliased.aliases:  # encoding it would copy them after all
            return None
        with suppress(NeedsNormalizing):  # a further problem, which only the slow route can name
            encode(round_)
            raise
    return None


def check_text(text: bytes, limits: Limits, changes: Mapping[str, Any]) -> ValidRound | None:
    try:
        round_ = _DECODER.decode(text)
        valid = _build(_changed(round_, changes) if changes else round_, limits)
    except _NOT_CANONICAL:
        return None
    except InvalidRound:
        if strict_json.same_keys(text, round_):
            raise
        return None
    repeats_no_key = (
        _has_only_plain_keys(text, round_, valid)
        or strict_json.same_keys(text, round_)
        or strict_json.parse_quickly(text) is not strict_json.DOUBTFUL  # structs drop nulls too
    )
    return valid if repeats_no_key else None


def _build(round_: structs.Round, limits: Limits) -> ValidRound:
    if limits.max_nesting < structs.DEEPEST_STRUCT:
        raise NeedsNormalizing
    problems = Problems(round_)
    if round_.metadata is not None:
        size_checks.check_metadata(round_.metadata, limits, problems)
        round_.metadata = normalize_metadata(plain(round_.metadata), ("metadata",), problems)
    return build_round(round_, limits, problems)


def _changed(round_: structs.Round, changes: Mapping[str, Any]) -> structs.Round:
    terms = msgspec.convert(changes, structs.Terms)
    if not _is_plain(terms):
        raise NeedsNormalizing
    return msgspec.structs.replace(round_, **{name: getattr(terms, name) for name in changes})


def _is_plain(terms: structs.Terms) -> bool:
    """msgspec lets subclasses of str and lone surrogates through from Python data."""
    return {type(terms.id), type(terms.seed)} <= _PLAIN_TERMS and bool(encode(terms.seed))


def _has_plain_containers(document: Any, round_: structs.Round) -> bool:
    """msgspec takes any mapping without looking for unknown fields, and a set for a ranking."""
    workers, tasks = document["workers"], document["tasks"]
    records = [document, *workers, *tasks]
    if round_.requesters:
        records += [terms for terms in document["requesters"].values() if terms is not None]
    for at, worker in enumerate(round_.workers):
        if worker.location is not None:
            records.append(workers[at]["location"])
    for at, task in enumerate(round_.tasks):
        if task.near is not None:
            records.append(tasks[at]["near"])
        if task.requires is not None:
            for name, wanted in task.requires.items():
                if type(wanted) is structs.Condition:
                    records.append(tasks[at]["requires"][name])
        if task.ranking is not None and not isinstance(tasks[at]["ranking"], list | tuple):
            return False
    return set(map(type, records)) == {dict}


def _has_only_plain_keys(text: bytes, round_: structs.Round, valid: ValidRound) -> bool:
    """A quick proof, for most rounds, that no key is repeated: it would bring one colon more."""
    if valid.details or strict_json.may_escape_a_colon(text):
        return False
    expected = encode(msgspec.structs.replace(round_, workers=[], tasks=[])).count(b":")
    expected += len(round_.workers) * (1 + len(valid.given & {"effort", "capacity"}))
    expected += len(round_.tasks) * (2 + len(valid.given & {"difficulty", "workload"}))
    return bool(np.count_nonzero(np.frombuffer(text, np.uint8) == ord(":")) == expected)
