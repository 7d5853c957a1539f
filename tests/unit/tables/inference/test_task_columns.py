import pytest

CLUBS = "id\nchoir\ndrama\njudo\n"


@pytest.mark.parametrize(
    "heading", ["Which clubs would you join?", "Welche AGs möchtest du?", "Ateliers souhaités"]
)
def test_the_question_that_asks_what_is_wanted_gives_the_preferences(folder, heading):
    tasks = f'id,{heading}\ns1,"judo, choir"\n'
    assert folder.wishes(workers=CLUBS, tasks=tasks) == {"s1": {"choir", "judo"}}
    assert folder.warned("is read as the preferences")


@pytest.mark.parametrize("heading", ["Which club were you in last year?", "Clubs"])
def test_a_list_under_any_other_heading_may_accept_or_exclude(folder, heading):
    found = folder.readings(workers=CLUBS, tasks=f"id,{heading}\ns1,judo\n")
    everyone = {"choir", "drama", "judo"}
    assert [each["s1"] for each in found.values()] == [
        {"judo"},
        ["judo"],
        everyone - {"judo"},
        everyone,
    ]


@pytest.mark.parametrize("field", ["count", "priority"])
def test_a_common_word_is_a_field_among_documented_headings(folder, field):
    folder.use("--mechanism tam-share")
    assert folder.task(f"preferences\t{field}", "*\t3")[field] == 3
    folder.use(f"--column tasks.{field}=")
    assert field not in folder.task(f"preferences\t{field}", "*\t3")


@pytest.mark.parametrize("field", ["count", "priority"])
def test_a_common_word_in_a_form_is_asked_about(folder, field):
    tasks = f"Name,{field},Which clubs would you join?\ns1,2,judo\n"
    found = folder.readings(
        lambda round_: round_["tasks"][0].get(field), workers=CLUBS, tasks=tasks
    )
    assert list(found.values()) == [None, 2]


def test_the_count_of_a_rows_marks_makes_no_batch(folder):
    found = folder.csv(workers=CLUBS, tasks="id,choir,judo,Count\ns1,x,x,2\n")
    assert found["tasks"] == [{"id": "s1", "preferences": ["choir", "judo"]}]
