"""Each field of an export is changed, and then removed, in turn."""

import copy
import re

import pytest

from tam_pipeline import InvalidInput
from tam_pipeline.audit.verify.verify import verify
from tam_pipeline.market.catalog import MECHANISMS
from tam_pipeline.validation.validate import check_round
from tests.unit.audit.samples import frozen, published_notice

# All that may pass, as patterns of "change PATH" and "remove PATH".
_RESPELT = [
    r"remove round.(priority|mechanism|tasks.\d.overlap)",  # only where that gives the default
    r"change result.warnings.\d.message",  # a later release may reword it
]
_UNUSED_LANGUAGES = [
    r"\w+ round.workers.(0.attributes.languages.1|1.attributes.*)",
    r"change round.workers.\d.attributes.languages",
    r"remove round.tasks.3.preferences",  # "*", beside a rule
]
_STILL_OUT_OF_RANGE = [r"\w+ round.workers.1.location.*", r"change round.tasks.3.near.km"]
MEANS_THE_SAME = {
    "tam-ii": [],
    "tam-plan": [],
    "tam-share": [],
    # Either item of the batch may have its one worker.
    "tam-requester": [r"\w+ round.tasks.2.requester", "change result.assignments.2.item"],
    # A requester's name decides nothing, and a repeated id keeps its best rank.
    "batches": [r"\w+ round.tasks.1.requester", r"change round.tasks.1.ranking(.1)?"],
    "tam-in": _UNUSED_LANGUAGES,
    "tam-tier": _UNUSED_LANGUAGES,
    "greedy-value": _STILL_OUT_OF_RANGE,
    "greedy-density": _STILL_OUT_OF_RANGE,
    # A drawn seed can be swapped for one with the same coin, which is why it proves nothing.
    "tam-nn": [*_STILL_OUT_OF_RANGE, r"change result.audit.seed"],
    # The published notice stands in for the export's own copy.
    "committed": [r"\w+ round.workers.\d.attributes.secret", r"\w+ notice"],
}


def _paths(value, path=()):
    steps = value if isinstance(value, dict) else range(len(value)) if type(value) is list else ()
    for step in steps:
        yield (*path, step)
        yield from _paths(value[step], (*path, step))


def _changed(value):
    """Of the same type and form where it can be, so that it is not merely malformed."""
    others = {
        "first": "last",
        "last": "first",
        "lottery": "first",
        "given": "drawn",
        "drawn": "given",
        "committed": "drawn",
        "tam-ii": "tam-tier",
        "tam-in": "greedy-value",
        "tam-tier": "tam-in",
        "tam-nn": "greedy-density",
        "greedy-value": "greedy-density",
        "greedy-density": "greedy-value",
        "outcompeted": "too_large",
        "ada": "cy",
        None: "x",
    }
    if isinstance(value, dict):
        return None if value else {"x": "x"}
    if isinstance(value, list):
        if all(isinstance(entry, str) for entry in value):
            return [*value, next(name for name in ("ada", "bo", "cy") if name not in value)]
        return [*value, value[0]]
    if isinstance(value, int | float):
        return value + 1
    return others.get(value) or value[:-1] + ("1" if value.endswith("0") else "0")


def tamperings(document):
    for path in _paths(document):
        for kind in ("change", "remove"):
            tampered = holder = copy.deepcopy(document)
            for step in path[:-1]:
                holder = holder[step]
            if kind == "remove":
                del holder[path[-1]]
            else:
                holder[path[-1]] = _changed(holder[path[-1]])
            yield f"{kind} {'.'.join(map(str, path))}", tampered


def passes(export, notice=None):
    try:
        return verify(export, notice).ok
    except InvalidInput:
        return False


@pytest.mark.parametrize("name", [*MECHANISMS, "batches", "committed"])
def test_every_change_to_the_meaning_of_an_export_is_caught(name):
    export, notice = frozen(name), published_notice() if name == "committed" else None
    assert passes(export, notice)
    allowed = re.compile("|".join(_RESPELT + MEANS_THE_SAME[name]))
    passed = {what: tampered for what, tampered in tamperings(export) if passes(tampered, notice)}
    assert [what for what in passed if not allowed.fullmatch(what)] == []
    hashes = {check_round(tampered["round"]).input_sha256 for tampered in passed.values()}
    assert hashes == {export["result"]["audit"]["input_sha256"]}


def test_every_change_to_the_published_notice_is_caught():
    export = frozen("committed")
    assert [what for what, notice in tamperings(published_notice()) if passes(export, notice)] == []


def test_the_exports_own_notice_is_checked_without_a_published_one():
    export = frozen("committed")
    passed = [what for what, n in tamperings(export["notice"]) if passes(export | {"notice": n})]
    assert passed == ["change closes_at"]  # which only the published notice can contradict
