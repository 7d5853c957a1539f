import pytest

TASKS = "id,preferences\nessay,*\n"
PEOPLE = "id,Full name,Email\nw1,Ann Lee,ann@x.org\nw2,Bo Chen,bo@x.org\n"


@pytest.mark.parametrize("heading", ["Seats", "Plätze", "Group size", "No. of students", "Max #"])
def test_numbers_that_may_be_the_capacity_are_asked_about(folder, heading):
    tables = {"workers": f"id,{heading}\nw,12\n", "tasks": TASKS}
    found = folder.readings(lambda round_: round_["workers"][0].get("capacity"), **tables)
    assert list(found.values()) == [12, None]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Room", "12"), ("Staff ID", "7"), ("Joined", "2019"), ("Mobile", "5550100"), ("Notes", "3")],
)
def test_numbers_that_count_nothing_are_ignored(folder, heading, cell):
    assert folder.csv(workers=f"id,{heading}\nw,{cell}\n", tasks=TASKS)["workers"] == [{"id": "w"}]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Authors", "w2"),
        ("Supervisor", "W2"),
        ("Which can you not do?", "w2"),
        ("Authors", "Di Fox and Bo Chen"),
        ("Advisor", "Prof. Dr. Bo X. Chen"),
        ("Owners", "w2 bo@x.org"),
        ("Owners", "zed w2 yan"),
        ("Authors", '"Chen, Bo"'),
        ("Authors", '"Fox, D.; Chen, B."'),
        ("Authors", "Bo Chén PhD"),
        ("Authors", "Di Fox Bo Chen"),
        ("Authors", "['w2']"),
        ("Contact", "Di Fox <di@x.org>; B. Chen <bo@x.org>"),
    ],
)
def test_any_column_that_names_workers_may_exclude_them(folder, heading, cell):
    tasks = f"id,preferences,{heading}\nt,*,{cell}\n"
    excluding, *_, ignoring = folder.readings(workers=PEOPLE, tasks=tasks).values()
    assert (excluding, ignoring) == ({"t": {"w1"}}, {"t": {"w1", "w2"}})


def test_numbered_workers_are_named_by_numbers(folder):
    tables = {"workers": "PersonID\n1\n2\n", "tasks": "PaperID,Year,PersonIDs\n10,1,1\n11,2,2;77\n"}
    folder.use("--unknown-workers ignore")
    assert folder.readings(**tables)["--column tasks.exclude=PersonIDs"] == {
        "10": {"2"},
        "11": {"1"},
    }


def test_many_columns_of_one_kind_take_one_flag(folder):
    header = ",".join(f"Author {n}" for n in range(1, 26))
    tables = {"workers": PEOPLE, "tasks": f"id,preferences,{header}\nt,*{',w2' * 25}\n"}
    assert folder.readings(**tables)["--column tasks.exclude=C:AA"] == {"t": {"w1"}}


def test_comments_and_timestamps_are_ignored_whatever_they_hold(folder):
    tasks = "id,preferences,Comments,Why?,Dietary preferences\nt,*,w1,w2,vegan\n"
    assert folder.wishes(workers=PEOPLE, tasks=tasks) == {"t": {"w1", "w2"}}


@pytest.mark.parametrize("heading", ["Conflicts", "Own work"])
def test_a_workers_column_that_names_tasks_may_forbid_them(folder, heading):
    found = folder.readings(workers=f"id,{heading}\nv,\nw,essay\n", tasks=TASKS)
    assert list(found.values()) == [{"essay": {"v"}}, {"essay": {"v", "w"}}]


@pytest.mark.parametrize("heading", ["Difficulty", "Type"])
def test_a_documented_heading_that_means_something_else_may_be_left_unread(folder, heading):
    found = folder.readings(workers=PEOPLE, tasks=f"id,preferences,{heading}\nt,w1,Hard\n")
    assert found == {f"--column tasks.ignore={heading}": {"t": {"w1"}}}


def test_marks_with_decimals_name_no_numbered_worker(folder):
    tasks = "id,preferences,GPA\ns,1,2\nt,2,1.5\n"
    assert folder.wishes(workers="id\n1\n2\n", tasks=tasks) == {"s": {"1"}, "t": {"2"}}


def test_authors_are_found_by_a_first_and_a_last_name_and_are_not_the_id(folder):
    workers = "id,first,last\nw1,Ann,Lee\nw2,Bo,Chen\n"
    found = folder.readings(
        workers=workers, tasks="Title,Author names\nMoss,Bo Chen\nIvy,Ann Lee\n"
    )
    assert found["--column 'tasks.exclude=Author names'"] == {"Moss": {"w1"}, "Ivy": {"w2"}}


@pytest.mark.parametrize("cell", ["20 seats", "unlimited", ""])
def test_a_capacity_that_cannot_be_read_is_named_but_not_offered(folder, cell):
    (question,) = folder.questions(workers=f"id,Seats\nv,12\nw,{cell}\n", tasks=TASKS)
    assert "If it is 'Seats', put a plain number in each row" in question.text
    assert [choice.flags for choice in question.choices] == ["--column workers.capacity="]


@pytest.mark.parametrize(("yes", "no"), [("yes", "no"), ("ja", "nein"), ("x", ""), ("1", "0")])
def test_a_yes_for_only_some_workers_may_say_who_takes_part(folder, yes, no):
    found = folder.readings(workers=f"id,Aktiv\nv,{yes}\nw,{no}\n", tasks=TASKS)
    assert [each["essay"] for each in found.values()] == [{"v", "w"}, {"v"}, {"w"}]


def test_a_worker_who_takes_no_part_leaves_the_other_choices_in_their_places(folder):
    folder.use("--column workers.available=Runs")
    tasks = "id,First choice,Second choice\ns,judo,art\n"
    assert folder.wishes(workers="id,Runs\njudo,no\nart,yes\n", tasks=tasks) == {"s": [[], "art"]}


def test_a_pool_keeps_a_worker_who_takes_no_part(folder):
    folder.use("--column workers.unavailable=Away")
    source = folder.save(workers="id,Away\nv,\nw,x\n")
    found = folder.reader.records(source, "workers", extra={"available": "truth"})
    assert found == [{"id": "v"}, {"id": "w", "available": False}]


def test_small_numbers_may_say_how_many_workers_a_task_needs(folder):
    tables = {"workers": PEOPLE, "tasks": "id,preferences,Year of study,Gutachten\nt,*,3,2\n"}
    found = folder.readings(lambda round_: round_["tasks"][0], **tables)
    assert [(each.get("overlap"), each.get("count")) for each in found.values()] == [
        (None, None),
        (2, None),
        (None, 2),
    ]


@pytest.mark.parametrize("heading", ["Author", "Author name"])
def test_an_author_of_two_papers_is_not_taken_for_a_person_who_answered_twice(folder, heading):
    tasks = f"id,preferences,{heading}\na,*,Ann Lee\nb,*,Ann Lee\nc,*,Bo Chen\n"
    excluding, *_ = folder.readings(workers=PEOPLE, tasks=tasks).values()
    assert excluding == {"a": {"w2"}, "b": {"w2"}, "c": {"w1"}}


def test_numbers_in_a_form_that_no_row_could_get_are_mere_answers(folder):
    tasks = "Name,How was last year?,Whom would you like?\ns,4,w1\nt,4,w2\n"
    assert folder.wishes(workers=PEOPLE, tasks=tasks) == {"s": {"w1"}, "t": {"w2"}}


@pytest.mark.parametrize("cell", ["ada zed", "Dr. Ada", "@ada", "zed + ada"])
def test_a_plain_word_among_strangers_names_a_worker(folder, cell):
    tasks = f"id,preferences,Owners\nt,*,{cell}\n"
    excluding, _ = folder.readings(workers="id\nada\nbo\n", tasks=tasks).values()
    assert excluding == {"t": {"bo"}}


@pytest.mark.parametrize(
    "cell", ["Modern art", "I like art and long walks", "art-deco", "What a day"]
)
def test_a_word_in_prose_names_nobody(folder, cell):
    tasks = f"id,preferences,Title\nt,*,{cell}\n"
    assert folder.wishes(workers="id,Name\nart,Ann Day\n", tasks=tasks) == {"t": {"art"}}


def test_an_id_within_an_excluded_strangers_name_is_asked_about(folder):
    found = folder.readings(workers="id\nArt\nJudo\n", tasks="id,exclude\nt,Art History\n")
    assert found == {"--column tasks.exclude=exclude": {"t": {"Judo"}}}


def test_workers_names_are_found_under_any_heading(folder):
    workers = "id,Nimi\nw1,Ann Lee\nw2,Bo Chen\n"
    found = folder.readings(workers=workers, tasks="id,preferences,Tekijä\nt,*,Bo Chen\n")
    assert next(iter(found.values())) == {"t": {"w1"}}


def test_a_column_with_no_heading_is_asked_about_like_any_other(folder):
    found = folder.readings(workers=PEOPLE, tasks="id,,preferences\nt,w2,*\n")
    assert found["--column tasks.exclude=B"] == {"t": {"w1"}}
    assert "workers.capacity=B" in folder.refusal(workers="id,,Room\nw,20,x1\n", tasks=TASKS)


@pytest.mark.parametrize("cell", ["ca. 20", "20+", "20 (max)", "5\u201310", "5000", "20名"])
def test_a_capacity_is_noticed_as_people_type_it(folder, cell):
    assert "worker's capacity" in folder.refusal(workers=f"id,Seats\nw,{cell}\n", tasks=TASKS)


@pytest.mark.parametrize("cell", ["9am", "9-11 am", "11:00", "B12", "12 High Street"])
def test_times_and_places_are_no_capacity(folder, cell):
    assert folder.wishes(workers=f"id,Where\nw,{cell}\n", tasks=TASKS) == {"essay": {"w"}}


@pytest.mark.parametrize(
    "tasks",
    ["Name,How many?,Whom would you like?\ns,2,w1;w2\n", "Name,How many?,w1,w2\ns,2,x,x\n"],
)
def test_a_number_in_a_form_that_its_row_could_get_is_asked_about(folder, tasks):
    found = folder.readings(lambda r: r["tasks"][0].get("overlap"), workers=PEOPLE, tasks=tasks)
    assert list(found.values()) == [None, 2, None]


@pytest.mark.parametrize("heading", ["Non-preferred", "Competing interest", "Days you want off"])
def test_a_word_of_liking_does_not_make_every_heading_a_wish(folder, heading):
    found = folder.readings(workers=PEOPLE, tasks=f"id,{heading}\nt,w2\n")
    assert {"t": {"w1"}} in found.values()


def test_numbers_in_another_order_are_another_id(folder):
    found = folder.wishes(workers="id\nWeek 1 Day 2\n", tasks="id,exclude\nt,Week 2 Day 1\n")
    assert found == {"t": {"Week 1 Day 2"}}


def test_a_whole_number_saved_with_a_point_still_names_its_worker(folder):
    found = folder.readings(workers="id\n1\n2\n", tasks="id,preferences,Author\ns,*,1.0\nt,*,\n")
    assert found["--column tasks.exclude=Author"] == {"s": {"2"}, "t": {"1", "2"}}
