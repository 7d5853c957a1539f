"""Questions and readings as data, lone tables, and `tam read`."""

import json

import msgspec
import pytest

from tam_pipeline.cli import main
from tam_pipeline.tables.options import TableOptions
from tam_pipeline.tables.reading import Unanswered
from tests.support.commands import invoke

FORM = {
    "workers": "Club,Seats\nchess,2\nart,1\n",
    "tasks": "Sign-ups\n\nEmail,Name,First choice,Last year\n"
    "a@x.org,Ann,chess,art\nb@x.org,Bo,art,\na@x.org,Ann,art,art\n",
}
FILES = ("--workers", "workers.csv", "--tasks", "tasks.csv")


def test_one_refusal_asks_every_question_and_their_answers_settle_it(folder):
    source = folder.save(**FORM)
    reading = json.loads(msgspec.json.encode(folder.reader.preview(source)))
    assert (len(reading["questions"]), reading["problems"], reading["round"]) == (4, [], None)
    for question in reading["questions"]:
        assert "--" not in question["text"] + "".join(c["label"] for c in question["choices"])
        folder.options = folder.options.answered(question["choices"][0]["options"])
    folder.options = msgspec.json.decode(msgspec.json.encode(folder.options), type=TableOptions)
    assert folder.reader.preview(source).round["workers"][0] == {"id": "chess", "capacity": 2}


def test_a_reading_with_questions_still_shows_the_tables(folder):
    _, tasks = folder.reader.preview(folder.save(**FORM)).tables
    assert (tasks.file, tasks.header_row, tasks.above[0].cells[0]) == ("tasks.csv", 3, "Sign-ups")
    assert [column.field for column in tasks.columns[:2]] == [None, None]
    assert tasks.rows[0].cells == ["b@x.org", "Bo", "art", ""]
    assert {"id", "exclude", "ignore", "requires.last_year"} <= tasks.meanings.keys()


def test_a_reading_with_a_problem_still_shows_the_tables(folder):
    reading = folder.reader.preview(
        folder.save_book(workers=[["id", "effort"], ["w", "3 h"]], tasks=[["id"]])
    )
    assert "'3 h' is not a number" in reading.problems[0]
    assert [table.sheet for table in reading.tables] == ["workers", "tasks"]
    assert reading.sheets == {"book.xlsx": ["workers", "tasks"]}


def test_lone_workers_have_the_fields_that_the_caller_declares(folder):
    folder.save(workers="id,available,quota,attributes.ok\na,no,3,yes\nb,,,\n")
    assert folder.reader.records(
        "workers.csv", "workers", {"available": "truth", "quota": "number"}
    ) == [
        {"id": "a", "available": False, "quota": 3, "attributes": {"ok": True}},
        {"id": "b"},
    ]


@pytest.mark.parametrize(
    ("tasks", "fields"),
    [
        ('id,preferences\nt,"Lee, Ann; later"\n', {"preferences": ["Lee, Ann", "later"]}),
        ('id,"Lee, Ann",later\nt,x,x\n', {"preferences": ["Lee, Ann", "later"]}),
        ("id,Choice 1,Choice 2\nt,later,last\n", {"ranking": ["later", "last"]}),
        ("id,requires.ok,priority\nt,TRUE,2\n", {"requires": {"ok": True}, "priority": 2}),
        ("id,exclude,paused,note\nt,later,yes,hi\n", {"exclude": ["later"], "paused": True}),
    ],
)
def test_lone_tasks_may_name_workers_who_have_yet_to_join(folder, tasks, fields):
    folder.save(tasks=tasks)
    found = folder.reader.records("tasks.csv", "tasks", {"paused": "truth"}, ["Lee, Ann"])
    assert found == [{"id": "t", **fields}]


def test_lone_tasks_are_asked_about_like_any_others(folder):
    folder.save(tasks="id,text\nt,hello\n")
    with pytest.raises(Unanswered, match="--accept-all"):
        folder.reader.records("tasks.csv", "tasks")
    folder.use("--accept-all")
    assert folder.reader.records("tasks.csv", "tasks") == [{"id": "t", "preferences": "*"}]
    folder.save(tasks="id,preferences,Author\nt,*,ann\n")
    with pytest.raises(Unanswered, match=r"tasks\.exclude=Author"):
        folder.reader.records("tasks.csv", "tasks", workers=["ann"])


def test_read_prints_a_round_that_solves_as_its_tables_do(folder):
    folder.save(workers="id,Seats\nchess,2\n", tasks="Name,First choice,Notes\nAnn,chess,hi\n")
    refused = invoke("read", *FILES)
    assert (refused.status, refused.out) == (2, "")
    assert "B 'Seats': in question" in refused.err
    flags = (*FILES, "--column", "workers.capacity=Seats", "--seed", "7")
    outcome = invoke("read", *flags)
    assert "A 'Name': the task's id (id)" in outcome.err
    assert "C 'Notes': not read" in outcome.err
    (folder.path / "round.json").write_text(outcome.out)
    assert invoke("solve", "round.json").records == invoke("solve", *flags).records != []
    assert invoke("read", "round.json").out == outcome.out


@pytest.mark.parametrize("name", ["read", "run", "submit", "open", "explain", "compare"])
def test_every_command_that_takes_tables_takes_the_same_options(name):
    def options(command):
        return {each.name for each in main.get_command(None, command).params}

    assert options("solve") - options(name) <= {"files", "id", "form"}
