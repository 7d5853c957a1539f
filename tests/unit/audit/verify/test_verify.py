"""What `verify` accepts, and what it says of the rest."""

import ast
import json
from pathlib import Path

import numpy as np
import pytest

from tam_pipeline import InvalidInput
from tam_pipeline.audit.verify import feasibility, replay
from tam_pipeline.audit.verify.verify import verify
from tam_pipeline.market.market import Pairs
from tam_pipeline.market.seeds import commitment
from tam_pipeline.results.writer import write_result
from tam_pipeline.solving import solve_as
from tam_pipeline.validation.validate import check_round
from tests.unit.audit.samples import FIGURE_2, export_of, frozen, published_notice


def forged(round_, pairs):
    """An export that is right in every field, if these are the right pairs."""
    arrays = Pairs(*np.array(pairs, np.int32).T)
    solution = write_result(check_round(round_), arrays, round_id=None, seed=None, seed_source=None)
    return {"round": round_ | {"id": None}, "result": json.loads(solution.json)}


def rerun(export, seed):
    """What a dishonest operator can make: a committed round, solved afresh."""
    round_ = check_round(export["round"])
    result = json.loads(solve_as(round_, round_.id, seed, "committed").json)
    notice = export["notice"] | {"commitment": commitment(round_.id, seed)}
    return export | {"result": result, "notice": notice}


@pytest.mark.parametrize(
    ("name", "path", "value", "words"),
    [
        ("tam-ii", "assignments.0.worker", "zed", 'the round has no worker "zed"'),
        ("tam-ii", "assignments.0.worker", "cy", 'task "t2" does not accept worker "cy"'),
        ("tam-ii", "assignments.1.worker", "ada", "a load of 2, past a capacity of 1"),
        ("tam-ii", "assignments.1", {"task": "t4", "worker": "cy", "value": 1}, "than the 1 that"),
        ("tam-nn", "assignments.2.worker", "ada", 'task "t3" already has worker "ada"'),
        ("tam-ii", "assignments.2.worker", "cy", '["cy"], but the replay gives it ["dé"]'),
        ("tam-nn", "assignments.3.value", 3, "[3].value is 3.0, but the replay gives 3.000003"),
        ("tam-nn", "unassigned.1.reason", "outcompeted", 'but the replay gives "too_large"'),
        ("tam-nn", "unassigned", [], 'result.unassigned leaves out task "t1"'),
        ("tam-nn", "audit.input_sha256", "0" * 64, "but the round hashes to"),
        ("tam-nn", "audit.branch", "greedy-value", 'but the coin gives "greedy-density"'),
        ("tam-nn", "audit.seed", "lucky", "a drawn seed is 32 hex digits"),
        ("committed", "audit.commitment", "0" * 64, "but the id and the seed give"),
        ("tam-in", "metadata", {"batch": 8}, 'result.metadata is {"batch": 8}'),
    ],
)
def test_a_difference_is_named(name, path, value, words):
    export = frozen(name)
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    holder = export["result"]
    for step in steps:
        holder = holder[step]
    holder[last] = value
    verdict = verify(export)
    assert not verdict.ok
    assert words in verdict.difference
    assert verdict.difference in verdict.message


def test_of_several_differences_the_first_in_the_order_of_checks_is_named():
    export = frozen("committed")
    result, audit = export["result"], export["result"]["audit"]
    for holder, field, value, words in [
        (result, "total_value", 0, "total_value"),
        (audit, "commitment", "0", "commitment"),
        (audit, "branch", "greedy-value", "coin"),
        (audit, "input_sha256", "0", "hashes"),
        (result["assignments"][0], "task", "lost", "not feasible"),
    ]:
        holder[field] = value
        assert words in verify(export).difference


def test_the_optimum_is_not_accepted_in_place_of_the_mechanism():
    tasks = [FIGURE_2["tasks"][0], FIGURE_2["tasks"][1] | {"preferences": ["w1"]}]
    round_ = FIGURE_2 | {"tasks": tasks}
    assert verify(forged(round_, [(0, 0)])).ok
    assert 'gives task "t1" ["w2"]' in verify(forged(round_, [(0, 1), (1, 0)])).difference


def test_a_result_in_the_order_of_another_lottery_is_caught():
    tasks = [{"id": number, "preferences": "*"} for number in range(20)]
    round_ = {"priority": "lottery", "workers": [{"id": "w"}], "tasks": tasks}
    export = export_of(round_ | {"seed": "1"})
    export["round"]["seed"] = export["result"]["audit"]["seed"] = "2"
    assert "in the lottery's order" in verify(export).difference


def test_only_tam_tier_may_give_any_of_several_equal_workers():
    efforts = {"a": 2, "b": 2, "c": 1}
    round_ = {
        "workers": [{"id": name, "effort": effort} for name, effort in efforts.items()],
        "tasks": [{"id": "t", "preferences": "*"}],
    }

    def accepted(mechanism):
        exports = (forged(round_ | {"mechanism": mechanism}, [(0, w)]) for w in range(3))
        return [verify(export).ok for export in exports]

    assert accepted("tam-tier") == [True, True, False]
    assert accepted("tam-in") == [True, False, False]


def test_a_mechanism_that_overfills_a_worker_cannot_vouch_for_itself(monkeypatch):
    broken = Pairs(np.array([0, 1], np.int32), np.array([0, 0], np.int32))
    monkeypatch.setattr(replay, "assign", lambda *_: broken)
    assert "not feasible" in verify(forged(FIGURE_2, [(0, 0), (1, 0)])).difference
    nodes = ast.walk(ast.parse(Path(feasibility.__file__).read_text()))
    assert not any("mechanisms" in n.module for n in nodes if isinstance(n, ast.ImportFrom))


@pytest.mark.parametrize(
    ("name", "source", "words"),
    [
        ("tam-ii", None, "needed no seed"),
        ("greedy-value", "given", "given by the submitter, who could choose it"),
        ("tam-nn", "drawn", "said to be drawn"),
        ("committed", "committed", "hold the export against the notice"),
    ],
)
def test_the_verdict_says_where_the_seed_came_from(name, source, words):
    verdict = verify(frozen(name))
    assert verdict.seed_source == source
    assert words in verdict.message
    assert "is proved" not in verdict.message


def test_only_the_published_notice_exposes_a_seed_that_was_swapped():
    assert "is proved" in verify(frozen("committed"), published_notice()).message
    swapped = rerun(frozen("committed"), "0" * 32)
    assert verify(swapped).ok
    assert "published notice, commitment" in verify(swapped, published_notice()).difference


def test_a_task_that_sets_its_own_difficulty_breaks_the_notices_terms():
    export = frozen("committed")
    blog = export["round"]["tasks"][3]
    del blog["type"]
    blog["difficulty"] = 99
    verdict = verify(rerun(export, export["result"]["audit"]["seed"]), published_notice())
    assert verdict.difference == 'task "blog" gives no type, against the notice\'s terms'


def test_without_pseudonyms_the_order_of_workers_is_one_of_the_terms():
    export = frozen("committed")
    real = export.pop("aliases")
    listed = {real[w["id"]]: w | {"id": real[w["id"]]} for w in export.pop("notice")["workers"]}
    notice = published_notice() | {"workers": [listed[name] for name in ("ada", "bob", "cy")]}
    assert verify(export, notice).ok
    notice["workers"].reverse()
    assert "in that place the round has" in verify(export, notice).difference


def test_the_order_of_rows_and_of_preferences_is_no_change():
    export = frozen("tam-ii")
    export["round"]["tasks"][0]["preferences"].reverse()
    export["result"]["assignments"].reverse()
    export["result"]["unassigned"].reverse()
    assert verify(export).ok


def test_other_spellings_and_fields_of_a_later_release_are_no_change():
    export = json.loads(json.dumps(frozen("committed")), parse_int=float)
    export["later"] = export["result"]["later"] = export["result"]["audit"]["later"] = 1
    export["notice"]["closes_at"] = "2030-01-01T12:00:00Z"
    notice = published_notice() | {"closes_at": "2030-01-01 13:00:00+01:00", "later": 1}
    assert verify(export, notice).difference is None


def test_a_newer_format_asks_for_an_upgrade():
    export = frozen("tam-ii")
    export["result"]["format"] = 4
    with pytest.raises(InvalidInput, match="upgrade tam-pipeline"):
        verify(export)


def test_a_round_without_a_result_does_not_verify():
    assert "has no result" in verify(frozen("tam-ii") | {"result": None}).difference
