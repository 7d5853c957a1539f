"""Each command's output and exit status, against a real Redis."""

import json
import re
from functools import partial
from pathlib import Path

import click
import pytest

import tam_pipeline
from tam_pipeline.cli import main
from tam_pipeline.cli.commands.pool import pool
from tests.support.commands import invoke
from tests.support.processes import free_port
from tests.support.rounds import drain, small_round

COMMANDS = [name for name in main.list_commands(click.Context(main)) if name != "pool"]
COMMANDS += [f"pool {name}" for name in pool.commands]


@pytest.fixture
def tam(deployment):
    return partial(invoke, settings=deployment.settings)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_an_example_with_options_that_exist(name):
    help_ = invoke(*name.split(), "--help").out
    examples = help_.partition("Example")[2].partition("\n\n")[0]
    words = re.search(rf"tam {name}\b[^|&\n]*", examples)[0].split()
    options = help_.partition("Options:")[2]
    assert all(word in options for word in words if word.startswith("--"))


def test_submit_gives_receipts_then_duplicates_then_a_conflict(tam):
    rounds = [small_round("a"), small_round("b")]
    first, again = tam("submit", "-", input=rounds), tam("submit", "-", input=rounds)
    assert (first.status, again.status) == (0, 0)
    assert [(r["id"], r["state"], r["duplicate"]) for r in first.records] == [
        ("a", "queued", False),
        ("b", "queued", False),
    ]
    assert again.records == [receipt | {"duplicate": True} for receipt in first.records]

    conflict = tam("submit", "-", "--priority", "last", input=rounds[:1])
    assert (conflict.status, conflict.out) == (2, "")
    assert "round 'a' already exists with other content" in conflict.err


def test_a_bad_round_is_reported_by_line_and_the_others_go(tam):
    rounds = [small_round("a"), small_round("b", workerz=[]), small_round("c")]
    outcome = tam("submit", "-", input=rounds)
    assert (outcome.status, [r["id"] for r in outcome.records]) == (2, ["a", "c"])
    assert "line 2" in outcome.err
    assert "workerz" in outcome.err


def test_rounds_without_ids_get_one_warning(tam):
    outcome = tam("submit", "-", input=[small_round(None)] * 2)
    assert len({receipt["id"] for receipt in outcome.records}) == 2
    assert outcome.err.count("a second run would submit it again") == 1


def test_an_id_for_several_rounds_submits_none(tam, deployment):
    outcome = tam("submit", "-", "--id", "x", input=[small_round("a"), small_round("b")])
    assert (outcome.status, deployment.client.health().rounds["queued"]) == (2, 0)


def test_results_are_the_bytes_of_solve_in_the_order_asked_for(tam, deployment):
    rounds = [small_round(name, seed=name) for name in "abc"]
    tam("submit", "-", input=rounds)
    drain(deployment.ledger.rounds.leases)
    assert tam("result", "c", "b", "a") == tam("solve", "-", input=rounds[::-1])


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("result waiting", 3, "queued"),
        ("result waiting --wait --timeout 0.05", 3, "queued"),
        ("result cancelled", 1, "cancelled"),
        ("result unknown", 1, "unknown"),
        ("status unknown", 1, "unknown"),
        ("export waiting", 3, "queued"),
        ("retry waiting", 2, "only a failed or cancelled round"),
        ("groups --delete nobody", 1, "no consumer group"),
        ("result waiting --timeout nan", 2, "not a number of seconds"),
        ("status waiting --state done", 2, "either"),
        ("submit no-such-file.json", 2, "no-such-file.json"),
        ("submit", 2, "Give a FILE"),
    ],
)
def test_each_refusal_has_its_exit_status_and_its_cause(tam, arguments, status, words):
    tam("submit", "-", input=[small_round("waiting"), small_round("cancelled")])
    tam("cancel", "cancelled")
    outcome = tam(*arguments.split())
    assert (outcome.status, outcome.out) == (status, "")
    assert words in outcome.err


@pytest.mark.parametrize("arguments", ["submit -", "run -", "status", "result a", "groups"])
def test_an_unreachable_redis_is_status_3(arguments):
    address = f"127.0.0.1:{free_port()}"
    settings = {"TAM_REDIS_URL": f"redis://:hunter2@{address}"}
    outcome = invoke(*arguments.split(), input=[small_round("a")], settings=settings)
    assert (outcome.status, outcome.out) == (3, "")
    assert address in outcome.err
    assert "hunter2" not in outcome.err


@pytest.mark.parametrize(
    "setting", ["TAM_PREFIX=a:b", "TAM_RETENTION=soon", "TAM_MAX_TASKS=0", "TAM_LOG_FORMAT=xml"]
)
def test_a_bad_setting_is_named(deployment, setting):
    name, value = setting.split("=")
    outcome = invoke("status", settings=deployment.settings | {name: value})
    assert outcome.status == 2
    assert f"{name} is '{value}'" in outcome.err


def test_cancel_list_and_retry(tam, deployment):
    tam("submit", "-", input=[small_round("a"), small_round("b")])
    assert tam("cancel", "a").records[0]["state"] == "cancelled"
    assert [s["id"] for s in tam("status", "--state", "cancelled").records] == ["a"]
    assert tam("retry", "a").records[0]["state"] == "queued"
    drain(deployment.ledger.rounds.leases)
    assert [s["state"] for s in tam("status", "a", "b").records] == ["done", "done"]


def test_status_says_first_that_rounds_wait_for_no_celery_worker(tam):
    tam("submit", "-", input=[small_round("a")])
    assert "no Celery worker" in tam("status", "--format", "table").out.splitlines()[0]
    assert tam("status").records[0]["rounds"]["queued"] == 1


def test_consume_takes_no_more_than_its_count_and_the_next_carries_on(tam, deployment):
    tam("submit", "-", input=[small_round(name) for name in "abc"])
    tam("cancel", "c")
    drain(deployment.ledger.rounds.leases)

    cancelled, done = tam("consume", "--group", "g", "--count", 2).records
    assert (cancelled["id"], cancelled["state"], cancelled["result"]) == ("c", "cancelled", None)
    assert [done["result"]] == tam("result", "a").records
    assert [(g["lag"], g["pending"]) for g in tam("groups").records] == [(1, 0)]
    assert tam("consume", "--group", "g", "--count", 1).records[0]["id"] == "b"
    assert tam("groups", "--delete", "g").records == []


def test_an_export_of_all_verifies(tam, deployment):
    tam("submit", "-", input=[small_round(name) for name in "abc"])
    drain(deployment.ledger.rounds.leases)
    exports = tam("export", "--all")
    assert [export["round"]["id"] for export in exports.records] == ["a", "b", "c"]
    assert tam("verify", "-", input=exports.out).status == 0
    assert "if this is an export" in tam("solve", "-", input=exports.out).err


def test_an_open_round_from_its_notice_to_its_leftover(tam, deployment, tmp_path):
    roster = {"id": "monday", "workers": [{"id": "ada", "effort": 2}, {"id": "bo", "effort": 1}]}
    notice = tmp_path / "notice.json"
    notice.write_text(tam("open", "-", input=[roster]).out)

    requests = [{"id": name, "preferences": ["ada"]} for name in ("t1", "t2", "t3")]
    added = tam("add", "monday", "-", input=[*requests, {"id": "t4", "preferences": ["cy"]}])
    assert (added.status, [r["position"] for r in added.records]) == (2, [1, 2, 3])
    assert "line 4" in added.err
    assert tam("withdraw", "monday", "t1").status == 0
    assert tam("close", "monday").records[0]["state"] == "queued"
    assert tam("add", "monday", "-", input=requests[:1]).status == 2
    drain(deployment.ledger.rounds.leases)

    (result,) = tam("result", "monday").records
    assert result["assignments"] == [{"task": "t2", "worker": "ada", "value": 2}]
    assert result["audit"]["commitment"] == json.loads(notice.read_text())["commitment"]
    assert tam("verify", "--round", "monday", "--notice", notice).status == 0
    (leftover,) = tam("leftover", "monday").records
    assert [[each["id"] for each in leftover[side]] for side in ("workers", "tasks")] == [
        ["bo"],
        ["t3"],
    ]


@pytest.mark.parametrize("model", ["ii", "in", "nn"])
def test_generated_rounds_follow_their_seed_and_their_model(model):
    generate = partial(invoke, "generate", "--model", model, "--rounds", 2, "--tasks", 7, "--seed")
    first, other = generate(1), generate(2)
    assert first == generate(1)
    assert len({round_["id"] for round_ in first.records + other.records}) == 4
    results = invoke("solve", "-", input=first.out).records
    assert [result["mechanism"] for result in results] == [f"tam-{model}"] * 2
    assert [len(r["assignments"]) + len(r["unassigned"]) for r in results] == [7, 7]


def test_purge_erases_the_rounds_that_have_ended_and_reports_the_others(tam, deployment):
    tam("submit", "-", input=[small_round("ended"), small_round("waits")])
    tam("cancel", "ended")
    outcome = tam("purge", "waits", "ended", "unknown")
    assert (outcome.status, outcome.records) == (2, [{"id": "ended", "purged": True}])
    assert [status.id for status in deployment.client.rounds()] == ["waits"]


def test_an_urgent_submission_goes_ahead_of_the_queue(tam, deployment):
    tam("submit", "-", input=[small_round("plain")])
    tam("submit", "-", "--urgent", input=[small_round("urgent")])
    drain(deployment.ledger.rounds.leases)
    assert [entry["id"] for entry in deployment.stream()] == ["urgent", "plain"]


def test_every_command_that_a_message_recommends_exists():
    sources = (path.read_text() for path in Path(tam_pipeline.__file__).parent.rglob("*.py"))
    named = {name for text in sources for name in re.findall(r"`tam((?: [a-z][a-z-]*)+)", text)}
    assert " pool status" in named
    assert [name for name in named if invoke(*name.split(), "--help").status] == []
