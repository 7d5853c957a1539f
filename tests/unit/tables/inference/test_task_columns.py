import pytest

CLUBS = "id\nchoir\ndrama\njudo\n"


@pytest.mark.parametrize(
    "heading", ["Which clubs would you join?", "Welche AGs möchtest du?", "Quels ateliers ?"]
)
def test_the_question_that_asks_what_is_wanted_gives_the_preferences(folder, heading):
    tasks = f'id,{heading}\ns1,"judo, choir"\n'
    assert folder.wishes(workers=CLUBS, tasks=tasks) == {"s1": {"choir", "judo"}}
    assert folder.warned("is taken as the preferences")


@pytest.mark.parametrize("heading", ["Conflicts", "Which can you not do?", "Welche AG nicht?"])
def test_a_column_that_may_forbid_workers_is_refused_until_a_flag_settles_it(folder, heading):
    tables = {"workers": CLUBS, "tasks": f"id,preferences,{heading}\ns1,*,judo\n"}
    flags = folder.refusal(**tables).partition("forbid them: ")[2]
    read, ignore = flags.removesuffix(" leaves it unread").split(" reads it, and ")
    folder.use(read)
    assert folder.csv(**tables)["tasks"][0]["exclude"] == ["judo"]
    folder.use(ignore)
    assert folder.csv(**tables)["tasks"] == [{"id": "s1", "preferences": "*"}]


def test_count_makes_a_batch_unless_it_is_left_unread(folder):
    assert folder.task("preferences\tcount", "*\t3")["count"] == 3
    assert folder.warned("batch", "--column tasks.count=")
    folder.use("--column tasks.count=")
    assert "count" not in folder.task("preferences\tcount", "*\t3")


def test_the_count_of_a_rows_marks_makes_no_batch(folder):
    found = folder.csv(workers=CLUBS, tasks="id,choir,judo,Count\ns1,x,x,2\n")
    assert found["tasks"] == [{"id": "s1", "preferences": ["choir", "judo"]}]


def test_authors_who_are_workers_get_a_warning_with_the_flag_that_excludes_them(folder):
    assert "exclude" not in folder.task("preferences\tAuthors", "*\tw2")
    assert folder.warned("their own tasks", "--column tasks.exclude=Authors")
    folder.use("--column tasks.exclude=Authors")
    assert folder.task("preferences\tAuthors", "*\tw2")["exclude"] == ["w2"]
