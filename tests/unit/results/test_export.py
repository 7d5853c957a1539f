import json

import pytest

from tam_pipeline import TooLarge
from tam_pipeline.audit.verify.verify import verify
from tam_pipeline.market.limits import Limits
from tam_pipeline.results.export import read_export
from tam_pipeline.solving import solve_round
from tam_pipeline.validation.validate import check_round
from tests.unit.market.samples import round_of


def export_of(round_, **limits):
    valid = check_round(round_, Limits(**limits))
    return {"round": valid.document(), "result": json.loads(solve_round(valid).json)}


@pytest.mark.parametrize(("solved_under", "read_under", "written"), [(9, 3, 1), (3, 9, 2)])
def test_an_export_is_read_in_its_own_format_whatever_the_limit(solved_under, read_under, written):
    export = export_of(round_of([{}] * 3, [{}] * 3), max_pairs=solved_under)
    assert export["result"]["format"] == written
    assert verify(export, limits=Limits(max_pairs=read_under)).ok
    export["result"]["format"] = 3 - written
    assert "input_sha256" in verify(export).difference


def test_claiming_format_1_cannot_make_an_audit_hash_endless_pairs():
    export = export_of(round_of()) | {"round": round_of([{}] * 10_001, [{}] * 10_000)}
    with pytest.raises(TooLarge, match="TAM_MAX_PAIRS"):
        read_export(export, Limits())


@pytest.mark.parametrize(("task", "verifies"), [({}, True), ({"count": 1}, False)])
def test_only_format_1_may_lack_the_warning_of_a_near_miss(task, verifies):
    export = export_of(round_of(tasks=[{"exclude": ["W0"], **task}]))
    assert verify(export).ok
    export["result"]["warnings"].pop()
    assert verify(export).ok == verifies
