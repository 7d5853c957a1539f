import pytest

CLUBS = "id\nchoir\ndrama\njudo\n"


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("First choice", "2nd Choice"),
        ("Preference 1", "pref2"),
        ("Choice #1", "choice_2"),
        ("1st", "2nd"),
        ("Clubs [1st choice]", "Clubs [2nd choice]"),
        ("What is your top pick?", "Second choice (if the first is not free)"),
        ("Your first club choice", '"If your first choice is full, what is your second choice?"'),
        ("Erstwunsch", "2. Wahl"),
        ("1er choix", "Deuxième choix"),
        ("Primera opción", "2ª opção"),
        ("1e keuze", "Második választás"),
        ("第一希望", "第2希望"),
    ],
)
def test_choice_columns_make_a_ranking_in_the_order_of_their_places(folder, first, second):
    tasks = f"id,{second},{first},exclude\ns1,choir,judo,\ns2,,drama,\n"
    assert folder.wishes(workers=CLUBS, tasks=tasks) == {"s1": ["judo", "choir"], "s2": ["drama"]}
    assert folder.warned("is read as the ranking")


def test_a_choice_that_is_not_made_keeps_its_place(folder):
    tasks = "id,Choice 1,Choice 2,Choice 3\ns1,,No preference,judo\n"
    assert folder.wishes(workers=CLUBS, tasks=tasks) == {"s1": [[], [], "judo"]}


def test_students_and_projects_may_both_be_numbered_from_one(folder):
    found = folder.wishes(workers="id\n1\n2\n3\n", tasks="student,pref1,pref2\n1,2,3\n2,3,1\n")
    assert found == {"1": ["2", "3"], "2": ["3", "1"]}


def test_the_reason_for_a_choice_is_no_choice(folder):
    tasks = "id,First choice,Why is it your first choice?\ns1,judo,It is fun\n"
    assert folder.wishes(tasks=tasks) == {"s1": ["judo"]}


def test_two_columns_for_one_place_are_asked_about(folder):
    tasks = "id,Autumn first choice,Spring first choice\ns1,judo,choir\n"
    found = folder.readings(workers=CLUBS, tasks=tasks)
    assert [each["s1"] for each in found.values()] == [["judo"], ["choir"], ["judo", "choir"]]


def test_a_further_choice_with_no_number_is_asked_about(folder):
    found = folder.readings(workers=CLUBS, tasks="id,First choice,Backup\ns1,judo,choir\n")
    assert found["--column tasks.ranking=B:C"] == {"s1": ["judo", "choir"]}
    assert found["--column tasks.ignore=Backup"] == {"s1": ["judo"]}


def test_choices_beside_preferences_are_asked_about(folder):
    tasks = "id,preferences,First choice\ns1,choir; judo,judo\n"
    found = [each["s1"] for each in folder.readings(workers=CLUBS, tasks=tasks).values()]
    assert found == [{"judo"}, ["judo"], {"choir"}, {"choir", "judo"}]
