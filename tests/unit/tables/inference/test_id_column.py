import pytest

CLUBS = "id\nchoir\ndrama\n"


def test_the_column_that_the_tasks_refer_to_holds_the_workers_ids(folder):
    workers = "Teacher,Club,Room\nT1,choir,A\nT2,drama,B\n"
    found = folder.csv(workers=workers, tasks="id,preferences\ns1,drama\n")
    assert found["workers"] == [{"id": "choir"}, {"id": "drama"}]
    assert folder.warned("'Club' is taken as the id", "--column workers.id=")


@pytest.mark.parametrize(
    ("other", "cells"),
    [
        ("Zeitstempel", ("01.09.2026 10:00:01", "01.09.2026 10:00:07")),
        ("Grade", ("7", "8")),
        ("IP Address", ("192.0.2.1", "192.0.2.2")),
        ("Why?", ("It is fun", "My friend goes")),
    ],
)
def test_times_numbers_and_free_text_are_no_ids(folder, other, cells):
    tasks = f"preferences,{other},Your name\nchoir,{cells[0]},s1\ndrama,{cells[1]},s2\n"
    assert list(folder.wishes(workers=CLUBS, tasks=tasks)) == ["s1", "s2"]
    assert folder.warned("'Your name' is taken as the id")


def test_two_columns_that_could_be_the_id_are_refused_with_a_flag_for_each(folder):
    tasks = "Email,Full name,preferences\na@x.org,A,choir\nb@x.org,B,drama\n"
    message = folder.refusal(workers=CLUBS, tasks=tasks)
    assert "--column tasks.id=Email or --column 'tasks.id=Full name'" in message


def test_a_first_and_a_last_name_are_joined_as_the_refusal_suggests(folder):
    tasks = "First name,Last name,preferences\nA,X,choir\nA,Y,drama\nB,X,drama\n"
    folder.use(folder.refusal(workers=CLUBS, tasks=tasks).rpartition("give ")[2])
    assert list(folder.wishes(workers=CLUBS, tasks=tasks)) == ["A X", "A Y", "B X"]


def test_a_list_with_no_header_keeps_its_first_row_or_is_refused(folder):
    assert "looks like an id, not a heading" in folder.refusal(workers="a@x.org\nb@x.org\n")


@pytest.mark.parametrize("heading", ["Email", "E-Mail-Adresse", "Adresse de messagerie"])
def test_one_person_under_two_response_numbers_gets_a_warning_whose_flags_work(folder, heading):
    tasks = f"ID,{heading},preferences\n1,a@x.org,choir\n2,b@x.org,choir\n3,a@x.org,drama\n"
    assert list(folder.wishes(workers=CLUBS, tasks=tasks)) == ["1", "2", "3"]
    folder.use(folder.warnings[-1].rpartition("give ")[2])
    assert folder.wishes(workers=CLUBS, tasks=tasks) == {"b@x.org": {"choir"}, "a@x.org": {"drama"}}


def test_without_a_table_of_workers_they_are_those_named_in_an_order_that_no_task_sets(folder):
    found = folder.csv(tasks="id,preferences\ns1,w10; w2\ns2,w1\n")
    assert [worker["id"] for worker in found["workers"]] == ["w1", "w2", "w10"]
    assert folder.warned("no table of workers", "'w1', 'w2', 'w10'")


@pytest.mark.parametrize("rows", ["a@x.org,choir\nA@x.org,drama", "s1,choir\ns2,Choir"])
def test_addresses_or_named_workers_that_differ_only_in_case_get_a_warning(folder, rows):
    folder.csv(tasks=f"id,preferences\n{rows}\n")
    assert folder.warned("differ only in case")
