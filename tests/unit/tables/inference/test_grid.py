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
    assert folder.warned("the grid", "these accept: 'yes', 'maybe'")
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
    assert "--accept 5..1" in message


def test_marks_under_a_question_that_forbids_are_refused_until_blanks_accept(folder):
    tasks = "id,Days you cannot do [Mon],Days you cannot do [Tue]\ns1,x,\n"
    assert "--accept blank" in folder.refusal(workers=DAYS, tasks=tasks)
    folder.use("--accept blank")
    found = folder.csv(workers=DAYS, tasks=tasks)
    assert found["tasks"] == [{"id": "s1", "preferences": "*", "exclude": ["Mon"]}]


def test_a_grid_that_fits_both_ways_round_is_refused(folder):
    numbered = "id\n1\n2\n"
    assert folder.readings(workers=numbered, tasks=numbered, pairs=",1,2\n1,x,x\n2,,x\n") == {
        "--column pairs.task=A": {"1": {"1", "2"}, "2": {"2"}},
        "--column pairs.worker=A": {"1": {"1"}, "2": {"1", "2"}},
    }


def test_a_misspelt_column_of_a_grid_is_refused(folder):
    message = folder.refusal(workers="id\nMonday\nTuesday\n", tasks="id,Monday,Tusday\ns1,x,x\n")
    assert "no column is headed 'Tuesday'" in message


@pytest.mark.parametrize(
    "question", ["Rate each day", "Rank the days (2 = best)", "Rank them, with 1 being the worst"]
)
def test_numbers_under_a_question_that_puts_the_highest_first_are_no_ranks(folder, question):
    tables = {"workers": DAYS, "tasks": f'id,"{question} [Mon]","{question} [Tue]"\ns1,2,1\n'}
    folder.use("--ranked")
    assert "--accept 2..1" in folder.refusal(**tables)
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
        "id,Which days are out of the question? [Mon],Which days are out of the question? [Tue]",
        "Tick the days that you cannot do\n\nid,Mon,Tue",
    ],
)
def test_a_grid_of_absences_or_conflicts_is_not_read_as_one_of_wishes(folder, header):
    tables = {"workers": DAYS, "tasks": PEOPLE, "pairs": f"{header}\ns1,x,\ns2,,x\n"}
    assert folder.readings(**tables) == {
        "--accept blank": {"s1": {"Tue"}, "s2": {"Mon"}},
        "--accept x": {"s1": {"Mon"}, "s2": {"Tue"}},
    }


def test_where_a_yes_may_forbid_each_no_may_accept(folder):
    assert folder.readings(workers=DAYS, tasks="id,Absent [Mon],Absent [Tue]\ns1,Yes,No\n") == {
        "--accept no,blank": {"s1": {"Tue"}},
        "--accept yes": {"s1": {"Mon"}},
    }


def worker_ids(round_):
    return {worker["id"] for worker in round_["workers"]}


@pytest.mark.parametrize(
    ("tasks", "narrow", "doubtful"),
    [
        ("Name,Mon,Tue,Start,OnCall\na,TRUE,FALSE,8:00,TRUE\n", {"Mon", "Tue"}, "OnCall"),
        ("Name,Driver,3 May,4 May\na,yes,no,yes\n", {"3 May", "4 May"}, "Driver"),
        ("Name,Lab A,Lab B,Paid\na,1,0,1\n", {"Lab A", "Lab B"}, "Paid"),
        ("Name,Paid,Chess,Art\na,yes,x,x\nb,no,,x\n", {"Chess", "Art"}, "Paid"),
        ("Name,Chess,Art,Judo\na,yes,no,meh\nb,no,yes,meh\n", {"Chess", "Art"}, "Judo"),
        ("Name,Mon,Tue,Wed\na,yes,no,meh\nb,no,yes,meh\n", {"Mon", "Tue"}, "Wed"),
    ],
)
def test_a_column_that_may_or_may_not_belong_to_a_grid_is_asked_about(
    folder, tasks, narrow, doubtful
):
    found = folder.readings(worker_ids, tasks=tasks)
    assert list(found.values()) == [narrow, {*narrow, doubtful}]


@pytest.mark.parametrize(
    ("tasks", "workers"),
    [
        ("Name,Phone,Mon,Tue,Team,Notes\na,555 0100,x,,red,ok\nb,555 0101,,x,red,\n", "Mon Tue"),
        ("Name,Age,Chess,Art,Do you drive?\na,12,yes,maybe,no\nb,13,no,yes,yes\n", "Chess Art"),
        ("Name,Chess,Code,Judo,Total\na,x,x,,2\nb,x,,,1\n", "Chess Code Judo"),
        ("Name,Agree,Which days? [Mon],Which days? [Tue]\na,yes,x,\n", "Mon Tue"),
    ],
)
def test_a_grid_in_which_nothing_else_could_be_meant_is_read(folder, tasks, workers):
    assert worker_ids(folder.csv(tasks=tasks)) == set(workers.split())


def test_yes_and_no_under_unrelated_headings_may_be_facts_about_the_row(folder):
    found = folder.readings(worker_ids, tasks="Name,Senior,Bar,Door\nAnn,1,1,0\nBo,0,0,1\n")
    assert found["--column tasks.ignore=Senior --column tasks.grid=C:D"] == {"Bar", "Door"}


def test_a_column_of_unfamiliar_words_stays_in_its_grid(folder):
    tasks = "Name,Mon,Tue,Wed\nkim,Preferred,Conflict,If I must\nlee,Conflict,Conflict,If I must\n"
    folder.use("--accept 'preferred,if I must'")
    assert folder.wishes(tasks=tasks) == {"kim": {"Mon", "Wed"}, "lee": {"Wed"}}


def test_a_grid_of_only_unfamiliar_words_is_asked_about_in_one_refusal(folder):
    tasks = "Name,Chess,Art\na,keen,meh\nb,meh,keen\n"
    folder.use(folder.questions(tasks=tasks)[0].choices[0].flags)
    assert folder.readings(tasks=tasks)["--accept keen"] == {"a": {"Chess"}, "b": {"Art"}}


def test_grids_of_the_same_labels_may_be_one(folder):
    tasks = "Name,Mon [am],Mon [pm],Tue [am],Tue [pm]\na,x,,,x\n"
    assert folder.readings(tasks=tasks)["--column tasks.grid=B:E"] == {"a": {"Mon am", "Tue pm"}}


def test_any_number_of_unknown_columns_takes_one_flag(folder):
    names = ("Mon", "Tue", *(f"Day {n}" for n in range(25)))
    header = ",".join(f"Your preference [{name}]" for name in names)
    found = folder.readings(workers=DAYS, tasks=f"id,{header}\ns1{',x' * 27}\n")
    assert found == {"--column tasks.ignore=D:AB": {"s1": {"Mon", "Tue"}}}


def test_the_names_need_not_come_first(folder):
    tasks = "Mon,Tue,Name\nyes,no,a\nyes,yes,b\n"
    assert folder.wishes(tasks=tasks) == {"a": {"Mon"}, "b": {"Mon", "Tue"}}


def test_words_above_sparse_marks_may_be_the_header(folder):
    found = folder.questions(tasks="Rota,Week 1,Week 1,Week 2\nHelfer,Sa,So,Mo\nkim,x,,\nlee,,,x\n")
    assert found[0].choices[0].flags == "--header-row tasks=2"


def test_a_row_that_leaves_values_with_no_heading_is_not_offered_as_the_header(folder):
    found = folder.readings(tasks="Event:,Fair,,\nHelfer,Sa,So,Mo\nkim,x,,\nlee,,x,x\n")
    assert found == {"--header-row tasks=2": {"kim": {"Sa"}, "lee": {"So", "Mo"}}}


def test_what_a_survey_records_by_itself_is_no_part_of_a_grid(folder):
    folder.use("--ranked --column tasks.id=ResponseId")
    imports = ",".join(f'"{{""ImportId"":""{n}""}}"' for n in ("finished", "id", "QID1", "QID2"))
    header = f"Finished,ResponseId,Q1,Q2\nFinished,Response ID,Zoo,Port\n{imports}\n"
    found = folder.wishes(tasks=header + "True,R_a,1,2\nTrue,R_b,2,1\n")
    assert found == {"R_a": ["Zoo", "Port"], "R_b": ["Port", "Zoo"]}


def test_a_column_with_an_accepted_score_belongs_to_the_grid(folder):
    folder.use("--accept 5..3")
    found = folder.wishes(tasks="Name,A,B,C\nkim,5,4,1\nlee,1,2,3\n")
    assert found == {"kim": {"A", "B"}, "lee": {"C"}}


@pytest.mark.parametrize("question", ["Poissa", "Exams", "Which days would you like off?"])
def test_marks_accept_only_under_a_question_that_says_so(folder, question):
    tasks = f"Name,{question} [Mon],{question} [Tue]\na,x,\n"
    assert folder.readings(tasks=tasks) == {
        "--accept blank": {"a": {"Tue"}},
        "--accept x": {"a": {"Mon"}},
    }


def test_an_unfamiliar_mark_may_forbid(folder):
    assert folder.readings(workers=DAYS, tasks="Nimi,Mon,Tue\na,poissa,\n") == {
        "--accept poissa": {"a": {"Mon"}},
        "--accept blank": {"a": {"Tue"}},
    }


def test_two_questions_are_not_taken_for_one_grid(folder):
    tasks = "Name,Available [Mon],Available [Tue],Exams [Wed]\na,x,,x\n"
    both, available, _ = folder.readings(workers=DAYS + "Wed\n", tasks=tasks).values()
    assert (both, available) == ({"a": {"Mon", "Wed"}}, {"a": {"Mon"}})


@pytest.mark.parametrize(
    ("workers", "tasks", "cause"),
    [
        (DAYS, "Name,Mon,Tuesday\na,yes,if I must\n", "no column is headed 'Tue'"),
        (None, "Name,Mon,,Wed\na,x,x,x\n", "has no heading"),
        (None, "Name,Mon,Tue,Christmas\na,yes,maybe,meh\nb,maybe,yes,meh\n", "tasks.grid=B:D"),
    ],
)
def test_a_column_beside_a_grid_is_not_dropped_for_its_heading(folder, workers, tasks, cause):
    assert cause in folder.refusal(**({"workers": workers} if workers else {}), tasks=tasks)


@pytest.mark.parametrize("rows", ["Seats,2,3\na,x,x\nb,,x\n", "a,x,x\nb,,x\nSeats,2,3\n"])
def test_a_row_of_numbers_is_skipped_unasked_only_if_it_counts_the_marks(folder, rows):
    wishes = {"a": {"Mon", "Tue"}, "b": {"Tue"}}
    assert folder.readings(tasks="Name,Mon,Tue\n" + rows) == {"--suspect-rows skip": wishes}
    assert folder.wishes(tasks="Name,Mon,Tue\n" + rows.replace("2,3", "1,2")) == wishes


def test_a_yes_among_scores_accepts_under_each_reading(folder):
    found = folder.readings(workers=DAYS, tasks="Name,Mon,Tue\na,yes,\nb,2,3\nc,3,\n")
    assert all(set(each["a"]) >= {"Mon"} for each in found.values())
