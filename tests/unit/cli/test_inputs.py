import json

import click
import pytest
from click.testing import CliRunner

from tam_pipeline.cli.commands.explain import explain
from tam_pipeline.cli.inputs import round_inputs
from tam_pipeline.errors import InvalidInput
from tests.support.tables import TableFolder

ROUND = json.dumps({"id": "r", "workers": [], "tasks": []}) + "\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return TableFolder(tmp_path)


@click.command()
@round_inputs
@click.option("--documents", is_flag=True)
def show(source, documents):
    for item in source.documents() if documents else source:
        plain = documents or isinstance(item, InvalidInput)
        click.echo(item if plain else f"{item.id} {item.mechanism} {item.priority} {item.seed}")


def run(line, stdin=None):
    return CliRunner().invoke(show, line, input=stdin)


def test_rounds_of_every_form_come_in_order_and_a_bad_one_keeps_its_place(folder):
    folder.save_book(workers=[["id", "effort"], ["w", 2]], tasks=[["id"]])
    (folder.path / "one.json").write_text(ROUND)
    assert run(
        "book.xlsx absent.json - one.json", ROUND.replace('"r"', '"s"')
    ).stdout.splitlines() == [
        "None tam-in first None",
        "absent.json: cannot be read: no such file or directory",
        "s tam-ii first None",
        "r tam-ii first None",
    ]


def test_options_override_tables_and_warnings_go_to_standard_error(folder):
    folder.save(tasks='id,difficulty,preferences,note\nt,"1,234",*,x\n')
    options = "--id x --mechanism tam-nn --priority last --seed 7 --decimal comma"
    outcome = run(f"--workers - --tasks tasks.csv {options}", "id\nw\n")
    assert outcome.stdout == "x tam-nn last 7\n"
    assert outcome.stderr == "warning: ignored columns: 'note' in tasks.csv\n"


def test_an_id_for_several_rounds_is_refused_before_the_first_is_used():
    outcome = run("--id x -", ROUND * 2)
    assert outcome.stdout == ""
    assert "--id names one round" in str(outcome.exception)


def test_documents_need_no_tasks_and_carry_the_overrides(folder):
    folder.save(workers="id\nw\n")
    outcome = run("--documents --workers workers.csv --id x")
    assert outcome.stdout == "('workers.csv', {'workers': [{'id': 'w'}], 'id': 'x'})\n"


def test_a_table_given_as_a_file_gets_one_hint(folder):
    folder.save(workers="id\na\nb\n")
    assert (
        run("workers.csv").stdout
        == "workers.csv: a table is given as --workers FILE --tasks FILE\n"
    )
    assert "a table is given as" in str(CliRunner().invoke(explain, "workers.csv t").exception)


def test_an_image_is_not_taken_for_badly_encoded_text():
    assert "this is an image" in run("-", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR").stdout


def test_a_piped_workbook_is_not_taken_for_badly_encoded_text(folder):
    book = (folder.path / folder.save_book(workers=[["id"]], tasks=[["id"]])).read_bytes()
    assert run("-", book).stdout.startswith("standard input: this is a workbook")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Give a FILE"),
        ("--documents --tasks t.csv", "need --workers"),
        ("--task-types t.csv", "need --tasks or --pairs"),
        ("--ranked round.json", "are for tables"),
        ("--workers w.csv", "needs --tasks"),
        ("--workers - --tasks -", "only once"),
    ],
)
def test_incomplete_options_are_bad_usage(line, message):
    outcome = run(line)
    assert outcome.exit_code == 2
    assert message in outcome.stderr
