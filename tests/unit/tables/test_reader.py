"""Whole rounds: the same in every form, with each fault at its cell."""

import csv
import gzip
import io
import json
import os
import re
import shlex
from pathlib import Path

import pytest

from tam_pipeline.errors import InvalidInput
from tam_pipeline.readers.files import read_rounds
from tam_pipeline.results.csv_rows import RESULT_COLUMNS, csv_line, result_rows
from tam_pipeline.solving import solve_round
from tam_pipeline.tables.files.locate import Content
from tam_pipeline.validation.validate import check_round
from tests.support.commands import invoke

ROOT = Path(__file__).parents[3]
PUBLIC = os.environ.get("TAM_PUBLIC_DATA")
PUBLIC_ROUNDS = sorted(Path(PUBLIC).resolve().glob("rounds/*.json")) if PUBLIC else []


def rows_of(records):
    columns = list(dict.fromkeys(name for record in records for name in record))
    cells = ([record.get(name) for name in columns] for record in records)
    return [columns, *([";".join(c) if isinstance(c, list) else c for c in row] for row in cells)]


def delimited(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def result_of(round_):
    return json.loads(solve_round(round_).json)


@pytest.mark.skipif(not PUBLIC, reason="TAM_PUBLIC_DATA is not set")
@pytest.mark.parametrize("path", PUBLIC_ROUNDS, ids=lambda path: path.stem)
def test_a_public_round_has_one_hash_as_json_as_tables_and_as_a_workbook(folder, path):
    round_ = json.loads(path.read_bytes())
    workers, tasks = rows_of(round_["workers"]), rows_of(round_["tasks"])
    pairs = [(task["id"], each) for task in round_["tasks"] for each in task["preferences"]]
    unlisted = rows_of([{**task, "preferences": None} for task in round_["tasks"]])
    forms = [
        next(read_rounds(str(path))),
        folder.reader.round(folder.save(workers=delimited(workers), tasks=delimited(tasks))),
        folder.reader.round(
            folder.save(
                workers=delimited(workers, "\t"),
                tasks=delimited(unlisted, "\t"),
                pairs=delimited([("task", "worker"), *pairs], "\t"),
            )
        ),
        folder.reader.round(folder.save_book(workers=workers, tasks=tasks)),
    ]
    assert len({form.input_sha256 for form in forms}) == 1


def test_warnings_about_a_file_stay_out_of_the_result(folder):
    saved = folder.save(workers="id,email\nw,x\n", tasks="id,preferences\na,w\nb,\n")
    tasks = [{"id": "a", "preferences": ["w"]}, {"id": "b", "preferences": []}]
    plain = check_round({"workers": [{"id": "w"}], "tasks": tasks})
    assert solve_round(folder.reader.round(saved)) == solve_round(plain)
    assert len(folder.warnings) == 2


def test_each_fault_of_the_round_is_shown_at_its_cell(folder):
    error = folder.reader.round(
        folder.save_book(
            round=[["field", "value"], ["priority", "frist"]],
            task_types=[["type", "difficulty"], ["easy", -1]],
            workers=[["Roster"], ["id", "effort"], ["a", 1], [], ["c", None]],
            tasks=[["id", "preferences", "near.lat", "near.lon", "near.km"], ["t", "a", 91, 0, 1]],
        )
    )
    assert {problem.partition(": ")[0] for problem in error.problems} == {
        "book.xlsx, sheet 'round', row 2, column B (value)",
        "book.xlsx, sheet 'task_types', row 2, column B (difficulty)",
        "book.xlsx, sheet 'workers', row 5, column B (effort)",
        "book.xlsx, sheet 'tasks', row 2, column C (near.lat)",
    }


def test_a_workbook_without_tasks_is_no_round(folder):
    error = folder.reader.round(folder.save_book(workers=[["id"]]))
    assert isinstance(error, InvalidInput)
    assert "no sheet is named 'tasks'" in str(error)


@pytest.mark.parametrize("with_pairs", [False, True])
def test_the_tables_in_the_docs_give_the_result_in_the_docs(folder, with_pairs):
    page = (ROOT / "docs/reference/tables.md").read_text(encoding="utf-8")
    *texts, expected = re.findall(r"```csv\n(.*?)```", page, re.DOTALL)
    kinds = ("workers", "tasks", "task_types", "pairs", "round")
    tables = dict(zip(kinds, texts, strict=True))
    if with_pairs:
        rows = csv.reader(io.StringIO(tables["tasks"]))
        tables["tasks"] = delimited(row[:2] + row[3:] for row in rows)
    else:
        del tables["pairs"]
    result = result_of(folder.reader.round(folder.save(**tables)))
    assert list(map(csv_line, [RESULT_COLUMNS, *result_rows(result)])) == expected.splitlines()
    assert folder.warnings == result["warnings"] == []


@pytest.mark.parametrize(
    ("name", "mechanism", "short"),
    [
        ("translation.json", "tam-in", {"shop-hu-de", "film-ja-en"}),
        ("projects.xlsx", "tam-tier", {"student-11"}),
        ("sensing.json", "tam-nn", {"noise-all-morning", "photo-airport-queue"}),
    ],
)
def test_an_example_solves_without_a_warning(folder, name, mechanism, short):
    path = ROOT / "examples" / name
    is_json = path.suffix == ".json"
    result = result_of(next(read_rounds(str(path))) if is_json else folder.reader.round(str(path)))
    assert (result["id"], result["mechanism"]) == (f"example-{path.stem}", mechanism)
    assert {task["task"] for task in result["unassigned"]} >= short
    assert folder.warnings == result["warnings"] == []


def test_tables_in_memory_are_read_as_their_files_are(folder):
    tables = {"workers": b"id\nw1\n", "tasks": b"id,preferences\nt,w1\n"}
    uploads = {kind: Content(kind, gzip.compress(data)) for kind, data in tables.items()}
    saved = folder.reader.round(folder.save(**tables))
    assert folder.reader.round(uploads).input_sha256 == saved.input_sha256
    uploads["tasks"] = Content("mine.csv", b"id,preferences\nt,w9\n")
    assert str(folder.reader.round(uploads)).startswith("mine.csv, row 2, column B")


def test_batches_rankings_and_fair_turns_have_the_hash_of_their_json(folder):
    plain = {
        "priority": "fair",
        "requesters": {"acme": {"share": 2, "served": 5}, "lab": {"share": 3}},
        "workers": [{"id": name, "capacity": 4} for name in "abc"],
        "tasks": [
            {"id": "cats", "requester": "acme", "count": 9, "preferences": "*"},
            {"id": "essay", "requester": "lab", "ranking": ["c", ["a", "b"]]},
        ],
    }
    tables = {
        "requesters": [["id", "share", "served"], ["acme", 2, 5], ["lab", 3, None]],
        "workers": rows_of(plain["workers"]),
        "tasks": [
            ["id", "requester", "count", "preferences", "ranking"],
            ["cats", "acme", 9, "*", None],
            ["essay", "lab", None, None, "c; a = b"],
        ],
    }
    files = folder.save(**{kind: delimited(rows) for kind, rows in tables.items()})
    for source in (files, folder.save_book(**tables)):
        found = folder.reader.round(source, {"priority": "fair"})
        assert found.input_sha256 == check_round(plain).input_sha256


def test_a_bad_count_or_share_is_shown_at_its_cell(folder):
    saved = folder.save(
        workers="id\nw\n",
        tasks="id,requester,count,preferences\na,acme,0,w\n",
        requesters="id,share\nacme,0\n",
    )
    error = folder.reader.round(saved, {"priority": "fair"})
    assert {problem.partition(": ")[0] for problem in error.problems} == {
        "requesters.csv, row 2, column B (share)",
        "tasks.csv, row 2, column C (count)",
    }


@pytest.mark.parametrize(
    "tasks", ["id,Choice 1,Choice 2\nt,gone,w\n", "id,Q [gone],Q [w]\nt,x,x\n"]
)
def test_an_option_that_is_not_offered_is_refused_until_unknown_workers_are_ignored(folder, tasks):
    folder.save(workers="id\nw\n", tasks=tasks)
    command = ("solve", "--workers", "workers.csv", "--tasks", "tasks.csv")
    assert invoke(*command).status == 2
    (result,) = invoke(*command, "--unknown-workers", "ignore").records
    assert result["assignments"][0]["worker"] == "w"


def test_the_command_in_the_how_to_gives_the_allocation_that_it_shows(monkeypatch):
    page = (ROOT / "docs/how-to/allocate-from-a-form.md").read_text(encoding="utf-8")
    command, shown = re.findall(r"```(?:sh|csv)\n(.*?)```", page, re.DOTALL)
    monkeypatch.chdir(ROOT)
    assert invoke(*shlex.split(command.replace("\\\n", ""))[1:]).out == shown


def test_requesters_need_fair_turns_unless_they_are_a_workbooks_sheet(folder):
    tables = {"tasks": [["id", "preferences"], ["t", "w"]], "requesters": [["id"], ["acme"]]}
    files = folder.save(**{kind: delimited(rows) for kind, rows in tables.items()})
    assert "fair" in str(folder.reader.round(files))
    assert folder.reader.round(folder.save_book(**tables)).format == 1
    assert folder.warned("'requesters'", "the priority fair")


def test_shares_priorities_and_caps_have_the_hash_of_their_json(folder):
    tasks = [
        {"id": "cats", "requester": "acme", "count": 9, "priority": -1, "max_per_worker": 2},
        {"id": "dogs", "requester": "acme", "count": 3, "priority": 2, "max_per_worker": None},
    ]
    sides = {
        "workers": [{"id": name, "capacity": 4} for name in "ab"],
        "tasks": [task | {"preferences": "*"} for task in tasks],
    }
    plain = sides | {"mechanism": "tam-share", "requesters": {"acme": {"share": 2}}}
    tables = {side: rows_of(records) for side, records in sides.items()}
    tables["requesters"] = [["id", "share"], ["acme", 2]]
    files = folder.save(**{kind: delimited(rows) for kind, rows in tables.items()})
    for source in (files, folder.save_book(**tables)):
        found = folder.reader.round(source, {"mechanism": "tam-share"})
        assert found.input_sha256 == check_round(plain).input_sha256
        assert "tam-share" in str(folder.reader.round(source))
