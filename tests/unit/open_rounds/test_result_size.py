"""What the requests set aside for an open round's result is enough, and not much more."""

import random

from tam_pipeline.market.limits import Limits
from tam_pipeline.rounds.open_rounds.roster import make_roster
from tam_pipeline.solving import solve_as
from tests.unit.market.samples import random_round, round_of


def bound_and_size(round_):
    terms = round_ | {"tasks": [], "seed": None}
    roster = make_roster(terms, pseudonyms=False, publish=(), limits=Limits())
    requests = [roster.check_request(task, Limits()) for task in round_["tasks"]]
    rows = [request.row_bytes for request in requests]
    assigned = min(sum(r.assigned for r in rows), max((r.saturated for r in rows), default=0))
    result = solve_as(roster.assemble([r.json for r in requests]), "r", "0" * 32, "committed")
    return roster.frame_bytes() + sum(r.unassigned for r in rows) + assigned, len(result.json)


def test_no_result_passes_what_was_set_aside(monkeypatch):
    monkeypatch.setattr("tam_pipeline.rounds.open_rounds.roster._FRAME_AND_WARNINGS", 1200)
    for seed in range(300):
        round_ = random_round(random.Random(seed))
        for worker in round_["workers"]:
            worker["capacity"] = 50
        draws = round_.get("mechanism") == "tam-share"
        for task in round_["tasks"]:
            workload = None if draws else task.get("workload", 1)
            task |= {"count": 40, "type": None, "workload": workload}
        mechanism = "tam-share" if draws else "tam-nn"
        bound, size = bound_and_size(round_ | {"mechanism": mechanism, "task_types": None})
        assert size <= bound, seed


def test_the_bound_follows_escaped_ids_overlaps_and_capacities():
    for tasks in ([{"id": "\x01" * 256, "overlap": 10**9}], [{"overlap": 2000}] * 300):
        bound, size = bound_and_size(round_of([{}] * 2000, tasks, mechanism="tam-in"))
        assert size <= bound <= 1.2 * size
