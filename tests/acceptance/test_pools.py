"""`tam pool`, and pools in `tam status`."""

import csv
import io
import json
import subprocess
import sys

import pytest

from tests.support.commands import invoke
from tests.support.pools import ManualPool
from tests.support.processes import ROOT, environment


@pytest.fixture
def tam(deployment):
    settings = {"TAM_REDIS_URL": deployment.url, "TAM_PREFIX": deployment.prefix}
    return lambda *arguments, input=None: invoke(*arguments, input=input, settings=settings)


def test_terms_come_from_a_file_and_flags_and_an_update_keeps_the_rest(tam):
    given = [{"requesters": {"acme": {"share": 2}}, "every": 9}]
    created = tam("pool", "create", "p", "-", "--every", 0, "--accept-within", "5m", input=given)
    terms = created.records[0]["terms"]
    assert (terms["every"], terms["accept_within"]) == (0, 300)
    (updated,) = tam("pool", "update", "p", "-", input=[{"accept_within": None}]).records
    assert updated["terms"] == terms | {"accept_within": None}
    assert updated["terms"]["requesters"] == {"acme": {"share": 2}}

    assert [pool["name"] for pool in tam("pool", "status").records] == ["p"]
    assert tam("pool", "delete", "p").records == [{"pool": "p", "deleted": True}]
    assert tam("pool", "status", "p").status == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [("[1]", "one JSON object"), ("", "error:"), ("{", "line 1"), ('{"evry": 1}', "every")],
)
def test_bad_terms_are_refused_with_their_cause(tam, text, cause):
    refused = tam("pool", "create", "p", "-", input=text)
    assert (refused.status, refused.out) == (2, "")
    assert cause in refused.err


def test_a_bad_line_is_refused_alone_and_by_its_number(tam):
    tam("pool", "create", "p")
    added = tam("pool", "add-workers", "p", "-", input=[{"id": "a"}, {"id": "b", "effort": -1}])
    assert (added.status, [each["worker"] for each in added.records]) == (2, ["a"])
    assert "line 2: worker 'b'" in added.err
    added = tam("pool", "add-tasks", "p", "-", input='{oops\n{"id": "t", "preferences": "*"}\n')
    assert (added.status, [each["task"] for each in added.records]) == (2, ["t"])


def test_the_commands_take_an_assignment_through_its_life(tam, deployment):
    pool = ManualPool(deployment, "p")
    tam("pool", "add-workers", "p", "-", input=[{"id": "=ada", "capacity": 2}])
    task = {"id": "cats", "requester": "kim", "count": 3, "preferences": "*"}
    tam("pool", "add-tasks", "p", "-", input=[task])
    pool.run_round()

    first, second = (each["id"] for each in tam("pool", "assignments", "p").records)
    assert tam("pool", "tasks", "p", "cats").records[0]["reason"] == "no_room"
    assert tam("pool", "workers", "p").records[0]["load"] == 2
    assert tam("pool", "requesters", "p").records[0]["served"] == 2
    assert tam("pool", "delete", "p").status == 2
    assert tam("pool", "accept", "p", first).records[0]["state"] == "accepted"
    assert tam("pool", "decline", "p", second).records[0]["state"] == "declined"

    partly = tam("pool", "complete", "p", second, first)
    assert (partly.status, [each["id"] for each in partly.records]) == (2, [first])
    assert "declined" in partly.err
    listed = tam("pool", "assignments", "p", "--state", "completed", "--format", "csv").out
    assert [row["worker"] for row in csv.DictReader(io.StringIO(listed))] == ["'=ada"]

    assert tam("pool", "withdraw", "p", "cats").records[0]["withdrawn"]
    assert tam("pool", "tasks", "p", "--state", "withdrawn").records[0]["id"] == "cats"
    assert tam("pool", "remove-workers", "p", "=ada").records[0]["removed"]
    assert tam("pool", "workers", "p").records == []


def test_the_commands_review_work_and_change_what_is_live(tam, deployment):
    def changed(*arguments, **options):
        (record,) = tam("pool", arguments[0], "p", *arguments[1:], **options).records
        return record

    pool = ManualPool(deployment, "p", accept_within=60)
    pool.add_worker({"id": "ada", "capacity": 3, "attributes": {"a": 1}})
    pool.add_task({"id": "cats", "inputs": ["=1", 2, 3], "preferences": "*"})
    good, bad, slow = pool.offers()

    refused = tam("pool", "complete", "p", good.id, "--answer", "tabby")
    assert (refused.status, "takes JSON" in refused.err) == (2, True)
    assert changed("complete", good.id, "--answer", '"@tabby"')["answer"] == "@tabby"
    assert changed("approve", good.id)["state"] == "approved"
    assert changed("complete", bad.id, "--answer", '{"é": [1]}')["answer"] == {"é": [1]}
    assert changed("reject", bad.id, "--reason", "+no")["reason"] == "+no"
    changed("extend", slow.id, "--seconds", "10m")
    assert (pool.assignment(slow.id).expires_at - slow.expires_at).total_seconds() > 500
    assert changed("cancel", slow.id)["state"] == "cancelled"
    rows = list(csv.DictReader(io.StringIO(tam("pool", "assignments", "p", "--format", "csv").out)))
    assert (rows[0]["input"], rows[0]["answer"], rows[1]["reason"]) == ("'=1", "'@tabby", "'+no")
    assert json.loads(rows[1]["answer"]) == {"é": [1]}
    assert changed("assignments", "--task", "cats", "--item", 2)["id"] == bad.id

    task = changed("update-task", "cats", "--paused", "--priority", "-2", "--complete-within", "1m")
    assert (task["paused"], task["priority"], task["complete_within"]) == (True, -2, 60)
    assert changed("update-item", "cats", 1, "--overlap", 3)["places"]["unfilled"] == 4
    ada = changed("update-worker", "ada", "-", "--blocked", input=[{"attributes": {"b": 2}}])
    assert (ada["blocked"], ada["attributes"], ada["capacity"]) == (True, {"a": 1, "b": 2}, 3)
    assert changed("update", "--paused", "--approve-after", "1h")["terms"]["approve_after"] == 3600
    assert changed("tasks", "--prefix", "c")["id"] == "cats"
    assert tam("pool", "workers", "p", "--prefix", "b").records == []


def test_workers_and_tasks_come_from_tables_too(tam, deployment, tmp_path):
    pool = ManualPool(deployment, "p")
    workers, tasks = tmp_path / "workers.csv", tmp_path / "tasks.csv"
    workers.write_text("id;capacity;quota;available\nada;2;5;yes\nbo;1;;no\n")
    tasks.write_text("id,count,preferences,paused,priority\ncats,3,ada;late,,2\ndogs,1,bo,TRUE,\n")
    assert tam("pool", "add-workers", "p", workers).status == 0
    assert tam("pool", "add-tasks", "p", "--tasks", tasks).status == 0
    assert [(w.capacity, w.quota, w.available) for w in pool.workers()] == [
        (2, 5, True),
        (1, None, False),
    ]
    assert [(t.count, t.paused, t.priority) for t in pool.tasks()] == [(3, False, 2), (1, True, 0)]
    pool.add_worker({"id": "late"})
    assert sorted(offer.worker for offer in pool.offers()) == ["ada", "ada", "late"]


def test_tables_and_the_deployments_status_show_a_pool(tam, deployment):
    pool = ManualPool(deployment, "p")
    pool.add_workers([{"id": "ada"}, {"id": "bo", "capacity": 1500}])
    pool.add_task({"id": "cats", "count": 3, "preferences": ["ada"]})
    (health,) = tam("status").records
    assert [warning["code"] for warning in health["warnings"]].count("no_celery_worker") == 1

    pool.run_round()
    status = tam("status", "--format", "table").out
    assert "p: 2 waiting (oldest " in status
    assert "room for 1,500, 1 offered" in status
    for command, words in [
        ("status", {"p", "1,500"}),
        ("workers", {"bo", "1,500"}),
        ("tasks", {"cats", "waiting"}),
        ("assignments", {"cats", "ada", "offered"}),
    ]:
        assert words <= set(tam("pool", command, "p", "--format", "table").out.split())


def test_the_demo_runs_a_pool_to_its_end():
    command = [sys.executable, "scripts/with_stack.py", sys.executable, "examples/pool.py"]
    shown = subprocess.check_output(command, cwd=ROOT, env=environment(), text=True)
    assert (shown.count("acme's cats"), shown.count("kim's birds")) == (6, 3)
