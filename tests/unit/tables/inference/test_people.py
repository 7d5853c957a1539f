"""One person in two rows."""

import pytest

CLUBS = "id\njudo\nart\n"


@pytest.mark.parametrize(
    ("heading", "first", "other", "again"),
    [
        ("Phone", "555 0100", "555 0101", "555-0100"),
        ("Puhelin", "+44 7700 900123", "+44 7700 900124", "+447700900123"),
        ("NetID", "al123", "bc456", "al123"),
        ("Child", "Ann McKay", "Bo van Dijk", "Ann McKay"),
    ],
)
def test_a_person_is_known_by_a_number_or_a_name_alone(folder, heading, first, other, again):
    tasks = f"ID,{heading},preferences\n1,{first},judo\n2,{other},art\n3,{again},art\n"
    last, earliest, each = folder.readings(workers=CLUBS, tasks=tasks).values()
    assert last == {other: {"art"}, again: {"art"}}
    assert earliest == {first: {"judo"}, other: {"art"}}
    assert list(each) == ["1", "2", "3"]


@pytest.mark.parametrize(
    "tasks",
    [
        "Student,Phone,preferences\nAnn,555 0100,art\nBo,555 0100,art\nCy,555 0101,art\n",
        "id,Name,Phone,preferences\n1,Ann,555 0100,art\n2,Bo,555 0100,art\n3,Cy,555 0101,art\n",
        "id,Born,preferences\n1,2010-01-02,art\n2,2010-01-02,art\n3,2011-03-04,art\n",
    ],
)
def test_twins_are_two_people(folder, tasks):
    assert len(folder.wishes(workers=CLUBS, tasks=tasks)) == 3


def test_one_address_in_every_row_is_asked_about(folder):
    tasks = "id,email,preferences\n1,a@x.org,art\n2,a@x.org,art\n3,a@x.org,judo\n"
    last, *_ = folder.readings(workers=CLUBS, tasks=tasks).values()
    assert last == {"a@x.org": {"judo"}}


def test_a_name_in_another_case_is_the_same_id_under_any_heading(folder):
    found = folder.readings(workers=CLUBS, tasks="Kuka,preferences\nAnn Lee,art\nann lee,judo\n")
    assert found["--repeats last"] == {"ann lee": {"judo"}}


def test_a_worker_listed_twice_is_asked_about(folder):
    tasks = "id,preferences\nt,*\n"
    (question,) = folder.questions(workers="id,Name\n1,Ann Lee\n2,Ann Lee\n", tasks=tasks)
    assert "'ann lee' has several rows" in question.text
    assert folder.wishes(workers="id,Name\n1,Judo\n2,Judo\n", tasks=tasks) == {"t": {"1", "2"}}
