"""`tam verify`, `tam explain` and `tam compare`, as they are typed."""

import csv
import gzip
import json
import sys

import pytest

from tests.support.commands import invoke
from tests.support.processes import ROOT
from tests.support.rounds import small_round
from tests.unit.audit.samples import FIGURE_2, FROZEN, frozen, published_notice

COMMITTED, NOTICE = FROZEN / "committed.jsonl", FROZEN / "committed.notice.json"


def test_an_open_round_is_audited_from_redis_and_then_offline(working, tmp_path):
    workers = [{"id": "ada", "effort": 3}, {"id": "bob", "effort": 1}]
    opening = {"id": "audited", "priority": "lottery", "workers": workers}
    settings, notice = working.settings, tmp_path / "notice.json"
    notice.write_text(invoke("open", "-", "--pseudonyms", input=[opening], settings=settings).out)
    working.client.add_many("audited", FIGURE_2["tasks"])
    assert invoke("verify", "--round", "audited", settings=settings).status == 3
    working.client.close_round("audited")
    working.client.result("audited", timeout=60)

    stored = invoke("verify", "--round", "audited", "--notice", notice, settings=settings)
    assert "The seed is proved" in stored.records[0]["message"]
    told = invoke("explain", "--round", "audited", "t2", settings=settings).out
    assert "went to a task with a higher difficulty" in told
    assert "bob" not in told
    compared = invoke("compare", "--round", "audited", settings=settings)
    assert {score["total_value"] for score in compared.records} == {7.5}

    export = invoke("export", "audited", settings=settings).out
    nowhere = "unix://" + str(tmp_path / "no-redis")
    offline = working.tam("verify", "-", "--notice", notice, input=export, TAM_REDIS_URL=nowhere)
    assert (offline.returncode, offline.stdout) == (0, stored.out)


@pytest.mark.parametrize("mechanism", ["tam-ii", "tam-in", "tam-nn"])
def test_an_open_round_that_got_no_request_verifies(working, mechanism):
    name, worker = f"audit-empty-{mechanism}", {"capacity": 2} if mechanism == "tam-nn" else {}
    opening = {"id": name, "mechanism": mechanism, "workers": [{"id": "w"} | worker]}
    notice = working.client.open_round(opening)
    working.client.close_round(name)
    working.client.result(name, timeout=60)
    done = invoke(
        "verify", "--round", name, "--notice", "-", input=[notice], settings=working.settings
    )
    assert done.status == 0, done


def test_a_cancelled_round_does_not_verify_but_can_be_compared(deployment):
    deployment.client.submit(small_round("r"))
    deployment.client.cancel("r")
    assert invoke("verify", "--round", "r", settings=deployment.settings).status == 1
    assert invoke("compare", "--round", "r", settings=deployment.settings).status == 0


def test_spacing_order_of_keys_encoding_and_compression_are_no_change(tmp_path):
    for name, value in {"export": frozen("committed"), "notice": published_notice()}.items():
        text = json.dumps(value, indent=3, sort_keys=True).replace("\n", "\r\n")
        (tmp_path / name).write_bytes(gzip.compress(text.encode("utf-16")))
    assert invoke("verify", tmp_path / "export", "--notice", tmp_path / "notice").status == 0


def test_each_export_of_a_file_gets_its_own_verdict_and_the_worst_sets_the_status():
    good, false = frozen("tam-ii"), frozen("tam-in")
    false["result"]["total_value"] = 9
    done = invoke("verify", "-", input=[false, good])
    assert (done.status, [verdict["ok"] for verdict in done.records]) == (1, [False, True])
    done = invoke("verify", "-", "--format", "table", input=[FIGURE_2, false, good])
    assert done.status == 2
    assert "line 1: this is not an export" in done.err
    assert "frozen-tam-in does not verify: result.total_value is 9.0" in done.out
    assert invoke("verify", "-", "--round", "frozen-tam-ii", input=[false, good]).status == 0


def test_a_round_does_not_pass_on_the_notice_of_another():
    done = invoke("verify", "-", "--notice", NOTICE, input=[frozen("committed"), frozen("tam-nn")])
    assert [verdict["ok"] for verdict in done.records] == [True, False]
    assert "that of another round" in done.out


def test_explain_gives_sentences_unless_asked_for_the_facts():
    text = invoke("explain", COMMITTED, "lease").out
    (facts,) = invoke("explain", COMMITTED, "lease", "--format", "json").records
    assert text.splitlines() == facts["sentences"]
    assert facts["reason"] == "outcompeted"
    assert "(will)" not in text
    assert "(will)" in invoke("explain", COMMITTED, "lease", "--everything").out


def test_explaining_a_plain_round_owns_up_to_a_fresh_seed():
    assert "a fresh one" in invoke("explain", "-", "big", input=[small_round("r")]).out
    seeded = invoke("explain", "-", "big", "--seed", "1", input=[small_round("r")])
    assert seeded.out.startswith("Task big got worker w (worth 3).")


@pytest.mark.parametrize("name", ["translation.json", "sensing.json", "projects.xlsx"])
def test_no_lie_pays_under_any_mechanism_on_the_examples(name):
    done = invoke("compare", ROOT / "examples" / name, "--lies", "--time-limit", 120)
    *ours, best = done.records
    assert best["mechanism"] == "optimum"
    assert {(s["lies"]["liars"], s["lies"]["exhaustive"]) for s in ours} == {(0, True)}


def test_compare_tells_of_the_papers_lie_as_a_table_and_as_csv():
    table = invoke("compare", "-", "--lies", "--format", "table", input=[FIGURE_2]).out
    assert "Under optimum, task t2 gets 4.5 in place of 1.5 if it reports w1." in table
    assert table.count("none found (2 reports tried, exhaustive)") == 8
    text = invoke("compare", "-", "--lies", "--format", "csv", input=[FIGURE_2]).out
    assert [row["liars"] for row in csv.DictReader(text.splitlines())] == [*"000000001"]


def test_the_table_marks_a_bound_and_an_unfinished_search():
    round_ = invoke("generate", "--model", "nn", "--tasks", 300, "--workers", 20).out
    table = invoke("compare", "-", "--lies", "--time-limit", 1e-9, "--format=table", input=round_)
    for words in ("upper-bound: not proven", "at least ", "not exhaustive", "not searched"):
        assert words in table.out


def test_the_plot_has_a_bar_for_each_score(tmp_path):
    path = tmp_path / "plot.svg"
    assert invoke("compare", "-", "--plot", path, input=[small_round("r")]).status == 0
    for label in ("Round r", "greedy-value", "75.0%", "optimum", "100.0%"):
        assert f"<!-- {label} -->" in path.read_text()


def test_without_the_extra_only_compare_says_what_to_install(monkeypatch):
    for library in ("ortools", "matplotlib"):
        monkeypatch.setitem(sys.modules, library, None)
    done = invoke("compare", COMMITTED, "--plot", "plot.png")
    assert done.status == 2
    assert "needs ortools and matplotlib" in done.err
    assert "[compare]" in done.err
    assert invoke("verify", COMMITTED).status == invoke("explain", COMMITTED, "will").status == 0


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["verify"], 2, "Give a FILE"),
        (["verify", ROOT / "examples/projects.xlsx"], 2, "is a workbook, not an export"),
        (["verify", COMMITTED, "--notice", COMMITTED], 2, "this is an export, not a notice"),
        (["verify", "-", "--notice", "-"], 2, "only once"),
        (["verify", COMMITTED, "--round", "other"], 1, "holds no round 'other'"),
        (["explain", COMMITTED], 2, "Give FILE and TASK"),
        (["explain", COMMITTED, "nothing"], 1, "has no task 'nothing'"),
        (["explain", COMMITTED, "will", "--seed", "1"], 2, "an export has its own"),
        (["compare", ROOT / "examples/projects.xlsx", "--round", "r"], 2, "leave out --round"),
        (["compare", COMMITTED, "--time-limit", "nan"], 2, "above 0"),
        (["compare", COMMITTED, "--plot", "plot.bmp"], 2, "ends in .png"),
        (["compare", COMMITTED, "--plot", COMMITTED / "plot.png"], 2, "there is no folder"),
    ],
)
def test_a_mistake_gets_a_message_and_no_output(arguments, status, words):
    done = invoke(*arguments)
    assert (done.status, done.out) == (status, "")
    assert words in done.err


@pytest.mark.parametrize("mechanism", ["tam-plan", "tam-requester"])
def test_an_open_round_of_batches_in_fair_turns_is_solved_and_audited(working, mechanism):
    settings, name = working.settings, f"turns-{mechanism}"
    workers = [{"id": "ada", "capacity": 2}, {"id": "bo", "capacity": 1}]
    terms = {"priority": "fair", "requesters": {"acme": {"served": 1}}, "mechanism": mechanism}
    invoke("open", "-", input=[{"id": name, "workers": workers, **terms}], settings=settings)
    fields = working.client.notice(name)["task_fields"]
    batches = [
        {"id": f"{who}-cats", "requester": who, "count": 2, "preferences": "*"}
        | ({"workload": 1} if "workload" in fields else {})
        for who in ("acme", "kim")
    ]
    working.client.add_many(name, batches)
    working.client.close_round(name)
    working.client.result(name, timeout=60)

    assert invoke("verify", "--round", name, settings=settings).status == 0
    told = invoke("explain", "--round", name, "acme-cats", settings=settings).out
    assert "Item 2 got no worker." in told
    told = invoke("explain", "--round", name, "acme-cats", "--item", "1", settings=settings).out
    assert "Item 1 got worker" in told

    export = invoke("export", name, settings=settings).records[0]
    export["notice"]["requesters"]["acme"]["served"] = 0
    (verdict,) = invoke("verify", "-", input=[export]).records
    assert "notice, requesters" in verdict["difference"]


def test_compare_searches_for_a_requesters_lie_as_the_manual_shows():
    manual = (ROOT / "docs/reference/audit.md").read_text().partition("### A requester's lies")[2]
    _, round_, _, line, _ = manual.split("```")
    rounds = [json.loads(round_.removeprefix("json"))]
    table = invoke("compare", "-", "--requester-lies", "--format", "table", input=rounds).out
    assert line.removeprefix("text") in table
    sheet = invoke("compare", "-", "--requester-lies", "--format", "csv", input=rounds).out
    liars = {row["mechanism"]: row["requester_liars"] for row in csv.DictReader(sheet.splitlines())}
    assert (liars["tam-in"], liars["tam-requester"]) == ("1", "0")
