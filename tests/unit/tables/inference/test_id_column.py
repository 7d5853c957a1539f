import pytest

CLUBS = "id\nchoir\ndrama\n"


def test_the_column_that_the_tasks_refer_to_holds_the_workers_ids(folder):
    workers = "Teacher,Club,Room\nT1,choir,A\nT2,drama,B\n"
    found = folder.csv(workers=workers, tasks="id,preferences\ns1,drama\n")
    assert found["workers"] == [{"id": "choir"}, {"id": "drama"}]
    assert folder.warned("'Club' is read as the id")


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
    assert folder.warned("'Your name' is read as the id")


def test_two_columns_that_could_be_the_id_are_refused_with_a_flag_for_each(folder):
    tasks = "Email,Full name,preferences\na@x.org,A,choir\nb@x.org,B,drama\n"
    assert folder.readings(lambda round_: round_["tasks"][0]["id"], workers=CLUBS, tasks=tasks) == {
        "--column tasks.id=Email": "a@x.org",
        "--column 'tasks.id=Full name'": "A",
    }


def test_a_first_and_a_last_name_may_be_joined(folder):
    tasks = "First name,Last name,preferences\nA,X,choir\nA,Y,drama\nB,X,drama\n"
    found = folder.readings(workers=CLUBS, tasks=tasks)
    assert list(found["--column tasks.id=A:B"]) == ["A X", "A Y", "B X"]


def test_a_list_with_no_header_keeps_its_first_row(folder):
    found = folder.readings(workers="a@x.org\nb@x.org\n", tasks="id,preferences\nt,*\n")
    assert found["--header-row workers=0"] == {"t": {"a@x.org", "b@x.org"}}
    assert found["--header-row workers=1"] == {"t": {"b@x.org"}}


@pytest.mark.parametrize(
    ("heading", "people"),
    [
        ("Email", ("a@x.org", "b@x.org", "A@x.org")),
        ("E-Mail-Adresse", ("a@x.org", "b@x.org", "a@x.org")),
        ("Where can we reach you?", ("a@x.org", "b@x.org", "a@x.org")),
        ("What is your name?", ("Ann Lee", "Bo Lee", "ann  lee")),
        ("First name,Last name", ("Ann,Lee", "Bo,Lee", "Ann,Lee")),
        ("Student", ("Ann", "Bo", "Ann")),
        ("Student number", ("701", "702", "701")),
    ],
)
@pytest.mark.parametrize("flags", ["", "--column tasks.id=ID"])
def test_one_person_under_two_response_numbers_is_asked_about(folder, heading, people, flags):
    rows = map(",".join, zip("123", people, ("choir", "choir", "drama"), strict=True))
    folder.use(flags)
    found = folder.readings(workers=CLUBS, tasks="\n".join((f"ID,{heading},preferences", *rows)))
    last, first, each = (list(wishes.values()) for wishes in found.values())
    assert (last, first) == ([{"choir"}, {"drama"}], [{"choir"}, {"choir"}])
    assert len(each) == 3


@pytest.mark.parametrize(
    "tasks",
    [
        "ID,Email,Name,preferences\n1,a@x.org,Ann,choir\n2,b@x.org,Ann,drama\n",
        "ID,Email,preferences\n1,anonymous,choir\n2,anonymous,drama\n",
        "ID,Teacher email,preferences\n1,t@x.org,choir\n2,t@x.org,drama\n3,t@x.org,drama\n",
    ],
)
def test_namesakes_and_a_shared_teacher_are_no_repeats(folder, tasks):
    assert list(folder.wishes(workers=CLUBS, tasks=tasks))[:2] == ["1", "2"]


def test_without_a_table_of_workers_they_are_those_named_in_an_order_that_no_task_sets(folder):
    found = folder.csv(tasks="id,preferences\ns1,w10; w2\ns2,w1\n")
    assert [worker["id"] for worker in found["workers"]] == ["w1", "w2", "w10"]
    assert folder.warned("no table of workers", "'w1', 'w2', 'w10'")


def test_an_address_in_another_case_is_the_same_id(folder):
    assert folder.readings(workers=CLUBS, tasks="id,preferences\na@x.org,choir\nA@x.org,drama") == {
        "--repeats last": {"A@x.org": {"drama"}},
        "--repeats first": {"a@x.org": {"choir"}},
    }


@pytest.mark.parametrize("typed", ["Choir", "choir.", "\uff43hoir"])
def test_workers_that_no_table_lists_must_be_typed_alike(folder, typed):
    refusal = folder.refusal(tasks=f"id,preferences\ns1,choir\ns2,{typed}\n")
    assert "differ only in their typing" in refusal


@pytest.mark.parametrize(("one", "other"), [("S471101", "S471102"), ("Ann Lee", "Bo Chen")])
def test_a_person_in_two_rows_is_asked_about_under_any_heading(folder, one, other):
    tasks = f"id,Kuka,preferences\n1,{one},judo\n2,{other},art\n3,{one},art\n"
    last, *_ = folder.readings(workers="id\njudo\nart\n", tasks=tasks).values()
    assert last == {one: {"art"}, other: {"art"}}


@pytest.mark.parametrize("heading", ["INPUT:item_id", "Paper"])
def test_an_exports_own_id_is_found_behind_a_column_of_text(folder, heading):
    folder.use("--accept-all")
    tasks = f"text,{heading}\nLate.,a\nFine.,b\n"
    assert list(folder.wishes(workers="id\nw\n", tasks=tasks)) == ["a", "b"]
