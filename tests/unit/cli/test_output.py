import csv
import io
import json
import sys
from datetime import UTC, datetime

import click
import pytest

from tam_pipeline import errors
from tam_pipeline.cli.output.writers import RecordWriter, ResultWriter, exit_status, report

HOSTILE = "a\x1b]0;x\x07\x7f\x9b2J\u202e\u2066\u2028\r\nb"
RAW = set(HOSTILE) - set("a]0;x2Jb\n")


class Screen(io.TextIOWrapper):
    def __init__(self, *, terminal, encoding="utf-8"):
        super().__init__(io.BytesIO(), encoding=encoding, newline="")
        self.terminal = terminal

    def isatty(self):
        return self.terminal

    @property
    def text(self):
        """Only what has been flushed."""
        return self.buffer.getvalue().decode()


@pytest.fixture
def screen(monkeypatch):
    def attach(stream="stdout", **options):
        monkeypatch.setattr(sys, stream, Screen(**options))
        return getattr(sys, stream)

    return attach


def result(tasks=("t1",), short=("t2",), warning=None):
    return json.dumps(
        {
            "id": "r1",
            "model": "IN",
            "mechanism": "tam-in",
            "total_value": 1.5 * len(tasks),
            "assignments": [{"task": task, "worker": "w1", "value": 1.5} for task in tasks],
            "unassigned": [{"task": task, "missing": 1, "reason": "outcompeted"} for task in short],
            "audit": {"seed": warning, "seed_source": "given", "branch": None},
            "warnings": [{"code": "x", "message": warning}] if warning else [],
            "metadata": {"huge": 10**400},
        },
        ensure_ascii=False,
    ).encode()


def printed(out, form, *results):
    with ResultWriter(form) as writer:
        for each in results:
            writer.write(each)
    return out.text


def test_json_into_a_pipe_is_the_stored_bytes_unparsed(screen):
    out = screen(terminal=False, encoding="ascii")
    assert printed(out, "json", b"not even JSON", "é\x9b".encode()) == "not even JSON\né\x9b\n"


@pytest.mark.parametrize("form", ["table", "json", "csv"])
def test_no_control_character_reaches_a_terminal(screen, form):
    out, err = screen(terminal=True), screen("stderr", terminal=True)
    printed(out, form, result([HOSTILE], [HOSTILE], HOSTILE))
    with RecordWriter(form, ["error"]) as writer:
        writer.write({"error": HOSTILE})
    report(errors.NotFound(HOSTILE))
    shown = click.unstyle(out.text + err.text)
    assert RAW.isdisjoint(shown)
    assert "\nb" not in shown
    assert "\\u009b2J\\u202e" in out.text


def test_json_on_a_terminal_keeps_its_meaning(screen):
    stored = result([HOSTILE])
    assert json.loads(printed(screen(terminal=True), "json", stored)) == json.loads(stored)


def test_csv_has_one_header_and_a_row_for_each_assignment_and_unassigned_task(screen):
    assert printed(screen(terminal=False), "csv", result(), result(short=())).splitlines() == [
        "round,task,worker,value,missing,reason",
        "r1,t1,w1,1.5,,",
        "r1,t2,,,1,outcompeted",
        "r1,t1,w1,1.5,,",
    ]


def test_csv_keeps_ids_whole_and_formulas_as_text(screen):
    formulas = ["=1+1", "+1", "-1", "@a", " =1", "\t1", "\r1", "'=1", "\uff1d1"]
    harmless = ['a,"b";c', "a\nb", "a-b", "'a", HOSTILE]
    text = printed(screen(terminal=False), "csv", result(formulas + harmless, short=()))
    tasks = [row["task"] for row in csv.DictReader(io.StringIO(text, newline=""))]
    assert tasks == [f"'{formula}" for formula in formulas] + harmless


def test_a_table_lines_up_even_with_wide_letters(screen):
    assert printed(screen(terminal=False), "table", result(["翻訳者", "t"])).splitlines() == [
        "Round r1: tam-in, model IN",
        "",
        "task    worker  value",
        "翻訳者  w1        1.5",
        "t       w1        1.5",
        "",
        "unassigned  missing  reason",
        "t2                1  outcompeted (its workers went to other tasks)",
        "",
        "2 assignments, 1 task short of workers, total value 3",
    ]


def test_a_table_survives_a_terminal_that_lacks_a_letter(screen):
    assert "caf\\xe9" in printed(screen(terminal=True, encoding="ascii"), "table", result(["café"]))


def test_a_huge_result_is_cut_short_on_a_terminal_and_only_there(screen):
    huge = result([f"t{n}" for n in range(5000)], [f"u{n}" for n in range(1020)])
    brief = click.unstyle(printed(screen(terminal=True), "table", huge))
    assert brief.count("\n") < 80
    assert "and 4,960 more assignments" in brief
    assert "and 1,000 more tasks: 1,000 outcompeted" in brief
    assert printed(screen(terminal=False), "table", huge).count("\n") > 6020


def test_ten_thousand_results_end_in_their_totals(screen):
    text = click.unstyle(printed(screen(terminal=True), "table", *[result()] * 10_000))
    assert text.count("\n") < 120
    assert text.endswith(
        "10,000 rounds: 10,000 assignments, 10,000 tasks short of workers, total value 15,000\n"
    )


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("json", '{"id":"r","at":"2027-01-04T00:00:00Z","ok":true,"error":null,"more":1}'),
        ("csv", "r,2027-01-04T00:00:00Z,true,"),
        ("table", "r 2027-01-04T00:00:00Z true -"),
    ],
)
def test_a_record_is_out_before_write_returns(screen, form, expected):
    out, at = screen(terminal=False), datetime(2027, 1, 4, tzinfo=UTC)
    with RecordWriter(form, ["id", "at", "ok", "error"]) as writer:
        writer.write({"id": "r", "at": at, "ok": True, "error": None, "more": 1})
        assert out.text.splitlines()[-1].split() == expected.split()


def test_each_problem_is_reported_on_a_line_of_its_own(screen):
    err = screen("stderr", terminal=False)
    report(errors.InvalidInput("one\nerror: forged", "two"))
    assert err.text == "error: one\\u000aerror: forged\nerror: two\n"


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (errors.RoundFailed("x", "failed"), 1),
        (errors.NotFound(), 1),
        (errors.TooLarge(), 2),
        (errors.Conflict(), 2),
        (errors.NotReady(), 3),
        (errors.Unavailable(), 3),
    ],
)
def test_each_error_has_its_exit_status(error, status):
    assert exit_status(error) == status


def batch_result():
    batch = json.loads(result(tasks=("cats", "essay")))
    batch["assignments"][0]["item"], batch["assignments"][1]["rank"] = 1200, 2
    return json.dumps(batch).encode()


def test_csv_gains_item_and_rank_when_a_result_has_them_and_then_keeps_them(screen):
    out, err = screen(terminal=False), screen("stderr", terminal=False)
    with ResultWriter("csv") as writer:
        for one in (result(short=()), batch_result(), result(short=())):
            writer.write(one)
    assert out.text.splitlines() == [
        "round,task,worker,value,missing,reason",
        "r1,t1,w1,1.5,,",
        "round,task,worker,value,missing,reason,item,rank",
        "r1,cats,w1,1.5,,,1200,",
        "r1,essay,w1,1.5,,,,2",
        "r1,t2,,,1,outcompeted,,",
        "r1,t1,w1,1.5,,,,",
    ]
    assert err.text.count("a new header") == 1


def test_a_table_shows_items_and_ranks(screen):
    out = screen(terminal=False)
    ResultWriter("table").write(batch_result())
    assert [line.split() for line in out.text.splitlines()[2:5]] == [
        ["task", "worker", "item", "rank", "value"],
        ["cats", "w1", "1,200", "-", "1.5"],
        ["essay", "w1", "-", "2", "1.5"],
    ]
