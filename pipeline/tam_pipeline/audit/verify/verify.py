"""Whether an export's result is the one that its round must have."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from tam_pipeline.audit.verify.differences import Difference, expect, shown
from tam_pipeline.audit.verify.feasibility import check_feasible
from tam_pipeline.audit.verify.notices import check_deadline, check_notice
from tam_pipeline.audit.verify.replay import check_replay
from tam_pipeline.market.catalog import SeedSource
from tam_pipeline.market.limits import DEFAULT_LIMITS, Limits
from tam_pipeline.market.market import Pairs
from tam_pipeline.market.seeds import branch_of, commitment, needs_seed
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.mechanisms import rule_for
from tam_pipeline.results.export import Export, read_export, read_notice
from tam_pipeline.results.structs import Audit, Notice, RecordedResult
from tam_pipeline.rounds.open_rounds.requests import RequestForm

_ONLY_COMMITTED = "only a committed seed, held against the published notice, can be proved."
_ABOUT_THE_SEED = {
    "given": f"The seed was given by the submitter, who could choose it: {_ONLY_COMMITTED}",
    "drawn": f"The seed is said to be drawn at submission: {_ONLY_COMMITTED}",
    "committed": "The seed matches the commitment in the export. To prove that it was fixed before "
    "any request arrived, hold the export against the notice that was published (--notice).",
    "proved": "The seed is proved: the published notice committed to it, and to the round's terms.",
    None: "The round needed no seed.",
}


@dataclass(frozen=True, slots=True)
class Verdict:
    """Whether an export verifies, and if not, why."""

    id: str | None
    ok: bool
    difference: str | None  # the first thing that is not as it should be
    seed_source: SeedSource | None  # as the result has it
    message: str  # all of this, for a person


def verify(
    export: Mapping[str, Any],
    notice: Mapping[str, Any] | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Verdict:
    """Check an export, against the notice that was published if there is one.

    Raises `InvalidInput` if either is malformed.
    """
    read = read_export(export, limits)
    published = None if notice is None else read_notice(notice)
    round_id = read.round.id
    source = None if read.result is None else read.result.audit.seed_source
    name = "The round" if round_id is None else f"Round {round_id}"
    try:
        check_export(read, published)
    except Difference as found:
        return Verdict(round_id, False, str(found), source, f"{name} does not verify: {found}.")
    seed = _ABOUT_THE_SEED["proved" if published else source]
    assert read.result is not None
    rule = rule_for(read.round.mechanism, read.round.market, read.result.audit.seed)
    article = "the one" if rule.replay == "workers" else "one"
    message = f"{name} verifies: its result is {article} that {read.round.mechanism} gives. {seed}"
    return Verdict(round_id, True, None, source, message)


def check_export(export: Export, published: Notice | None = None) -> Pairs:
    """Raises the first `Difference`, or returns who got whom."""
    round_, result = export.round, export.result
    if result is None:
        raise Difference("it has no result, as when a round failed or was cancelled")
    numbered = check_feasible(round_, result.assignments)
    expect("result.id", result.id, round_.id, "the round's is")
    expect("result.mechanism", result.mechanism, round_.mechanism, "the round's is")
    recorded_hash = result.audit.input_sha256
    expect("result.audit.input_sha256", recorded_hash, round_.input_sha256, "the round hashes to")
    _check_seed(round_, result.audit)
    _check_draws(round_, result.audit)
    _check_notices(export, result, published)
    if result.audit.seed_source == "committed" and not round_.task_ids:
        # The opening fixed the model, and with no requests nothing else in the round shows it.
        round_ = replace(round_, model=RequestForm.of(round_.document()).model)
    return check_replay(round_, result, numbered)


def _check_seed(round_: ValidRound, audit: Audit) -> None:
    """That there is a seed if one is needed, and that it fits its stated source."""
    source, path = audit.seed_source, "result.audit.seed_source"
    if round_.seed is not None:
        expect(path, source, "given", "the round has a seed of its own, which makes it")
    elif source == "given":
        raise Difference(f'{path} is "given", but the round has no seed')
    elif source != "committed":
        needed = needs_seed(round_.mechanism, round_.priority)
        need = "needs a seed" if needed else "needs no seed"
        expect(path, source, "drawn" if needed else None, f"the round {need}, which makes it")

    if source in ("given", None):
        expect("result.audit.seed", audit.seed, round_.seed, "the round's is")
    elif not re.fullmatch("[0-9a-f]{32}", audit.seed or ""):
        seed = shown(audit.seed)
        raise Difference(f"result.audit.seed is {seed}, but a {source} seed is 32 hex digits")


def _check_draws(round_: ValidRound, audit: Audit) -> None:
    """The coin and the commitment. The lottery and the tickets show only in the replay."""
    seed = audit.seed or ""
    branch = branch_of(round_.mechanism, seed)
    source = "the coin gives" if branch else "without a coin it must be"
    expect("result.audit.branch", audit.branch, branch, source)

    path = "result.audit.commitment"
    if audit.seed_source != "committed":
        expect(path, audit.commitment, None, "without a committed seed it must be")
    elif round_.id is None:
        raise Difference("the seed is committed, but the round has no id for it to be bound to")
    else:
        expect(path, audit.commitment, commitment(round_.id, seed), "the id and the seed give")


def _check_notices(export: Export, result: RecordedResult, published: Notice | None) -> None:
    worker_ids = export.round.worker_ids
    if published and published.id != export.round.id:
        raise Difference(f"the published notice is that of another round, {shown(published.id)}")
    if published or export.notice or export.aliases:
        source = result.audit.seed_source
        expect("result.audit.seed_source", source, "committed", "a round with a notice has")
    if export.aliases is not None and sorted(export.aliases.values()) != sorted(worker_ids):
        raise Difference("aliases does not give each of the round's workers exactly one alias")
    if published:
        check_notice(export, result, published, "in the published notice")
    if export.notice:
        check_notice(export, result, export.notice, "in the export's notice")
    if published and export.notice:
        check_deadline(export.notice, published)
