import pytest

DAYS = "id\nMon\nTue\n"
PEOPLE = "id\ns1\ns2\n"
BY_TASK = "Name,Mon,Tue\ns1,yes,maybe\ns2,no,yes\n"
BY_WORKER = "Day,s1,s2\nMon,yes,no\nTue,maybe,yes\n"


@pytest.mark.parametrize(
    "tables",
    [
        {"tasks": BY_TASK},
        {"workers": DAYS, "tasks": BY_TASK},
        {"workers": DAYS, "tasks": BY_WORKER},
        {"workers": DAYS, "pairs": BY_WORKER},
        {"workers": DAYS, "tasks": PEOPLE, "pairs": BY_TASK},
        {"workers": DAYS, "tasks": PEOPLE, "pairs": BY_WORKER.removeprefix("Day")},
    ],
)
def test_a_grid_is_read_either_way_round_as_tasks_or_as_pairs(folder, tables):
    assert folder.wishes(**tables) == {"s1": {"Mon", "Tue"}, "s2": {"Tue"}}
    assert folder.warned("the grid", "Accepted: 'yes', 'maybe'. Not accepted: 'no'")
    folder.use("--ranked")
    assert folder.wishes(**tables) == {"s1": ["Mon", "Tue"], "s2": ["Tue"]}


@pytest.mark.parametrize(
    ("yes", "no"),
    [("x", ""), ("1", "0"), ("TRUE", "FALSE"), ("✓", "✗"), ("Oui", "Non"), ("Eager", "Conflict")],
)
@pytest.mark.parametrize("heading", ["{}", "Which days? [{}]", "Which days? - {}"])
def test_a_grids_marks_and_headings_take_many_forms(folder, heading, yes, no):
    tasks = f"id,{heading.format('Mon')},{heading.format('Tue')}\ns1,{yes},{no}\ns2,{no},{yes}\n"
    assert folder.wishes(workers=DAYS, tasks=tasks) == {"s1": {"Mon"}, "s2": {"Tue"}}


def test_numbers_in_a_grid_are_read_only_as_a_flag_says(folder):
    tables = {"workers": DAYS, "tasks": "id,Mon,Tue\ns1,2,1\ns2,1,3\n"}
    assert "may be scores or ranks" in folder.refusal(**tables)
    folder.use("--ranked")
    assert folder.wishes(**tables) == {"s1": ["Tue", "Mon"], "s2": ["Mon", [], "Tue"]}
    folder.use("--accept 3..2")
    assert folder.wishes(**tables) == {"s1": {"Mon"}, "s2": {"Tue"}}


def test_ratings_are_not_taken_for_ranks(folder):
    folder.use("--ranked")
    message = folder.refusal(workers=DAYS, tasks="id,Mon,Tue\ns1,5,4\ns2,1,3\n")
    assert "--accept=5..1" in message


def test_marks_under_a_question_that_forbids_are_refused_until_blanks_accept(folder):
    tasks = "id,Days you cannot do [Mon],Days you cannot do [Tue]\ns1,x,\n"
    assert "--accept blank" in folder.refusal(workers=DAYS, tasks=tasks)
    folder.use("--accept blank")
    found = folder.csv(workers=DAYS, tasks=tasks)
    assert found["tasks"] == [{"id": "s1", "preferences": "*", "exclude": ["Mon"]}]


def test_a_grid_that_fits_both_ways_round_is_refused(folder):
    numbered = "id\n1\n2\n"
    message = folder.refusal(workers=numbered, tasks=numbered, pairs=",1,2\n1,x,x\n2,,x\n")
    assert "--column pairs.task=A or --column pairs.worker=A" in message


def test_a_misspelt_column_of_a_grid_is_refused(folder):
    message = folder.refusal(workers="id\nMonday\nTuesday\n", tasks="id,Monday,Tusday\ns1,x,x\n")
    assert "did you mean 'Tuesday'?" in message


@pytest.mark.parametrize(
    "question", ["Rate each day", "Rank the days (2 = best)", "Rank them, with 1 being the worst"]
)
def test_numbers_under_a_question_that_puts_the_highest_first_are_no_ranks(folder, question):
    tables = {"workers": DAYS, "tasks": f'id,"{question} [Mon]","{question} [Tue]"\ns1,2,1\n'}
    folder.use("--ranked")
    assert "--accept=2..1" in folder.refusal(**tables)
    folder.use("--ranked --accept=2..1")
    assert folder.wishes(**tables) == {"s1": ["Mon", "Tue"]}


@pytest.mark.parametrize("question", ["Rank (1 = best, 2 = worst)", "Rank your 2 top days"])
def test_numbers_under_a_question_that_puts_one_first_are_ranks(folder, question):
    folder.use("--ranked")
    tasks = f'id,"{question} [Mon]","{question} [Tue]"\ns1,2,1\n'
    assert folder.wishes(workers=DAYS, tasks=tasks) == {"s1": ["Tue", "Mon"]}


@pytest.mark.parametrize(
    "header",
    [
        "id,Days off [Mon],Days off [Tue]",
        "id,Absent [Mon],Absent [Tue]",
        "id,When are you away? [Mon],When are you away? [Tue]",
        "Conflicts,Mon,Tue",
    ],
)
def test_a_grid_of_absences_or_conflicts_is_not_read_as_one_of_wishes(folder, header):
    tables = {"workers": DAYS, "tasks": PEOPLE, "pairs": f"{header}\ns1,x,\ns2,,x\n"}
    assert "a mark may forbid a pair" in folder.refusal(**tables)


def test_where_a_yes_may_forbid_the_flag_to_try_accepts_each_no(folder):
    tables = {"workers": DAYS, "tasks": "id,Absent [Mon],Absent [Tue]\ns1,Yes,No\n"}
    assert "--accept no,blank or --accept yes" in folder.refusal(**tables)
    folder.use("--accept no,blank")
    assert folder.csv(**tables)["tasks"] == [{"id": "s1", "preferences": "*", "exclude": ["Mon"]}]
