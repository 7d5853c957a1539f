import pytest

from tam_pipeline.errors import InvalidInput

WORKERS = "id\nw1\nw2\nw3\n"


@pytest.mark.parametrize("cell", ["w1;w3", "w1 | w3", "w1, w3,", '"w1\nw3"'])
def test_preferences_are_split_at_any_separator(folder, cell):
    assert folder.task("preferences", cell)["preferences"] == ["w1", "w3"]


def test_an_id_with_a_separator_in_it_stays_whole(folder):
    found = folder.task("preferences", "lab, east; w1", workers='id\n"lab, east"\nw1\n')
    assert found["preferences"] == ["lab, east", "w1"]


@pytest.mark.parametrize(
    ("workers", "cell", "message"),
    [
        ('id\na\nb\n"a,b"\n', "a,b", "one worker's id, and a list of others"),
        ("id\n*\n", "*", "is also a worker's id"),
        (WORKERS, "*; w1", "cannot stand beside ids"),
        (WORKERS, "w1\tw2", "row 2, column C: this value is under no heading"),
    ],
)
def test_preferences_with_two_meanings_are_refused(folder, workers, cell, message):
    with pytest.raises(InvalidInput, match=message):
        folder.task("preferences", cell, workers)


def test_empty_preferences_accept_nobody_with_one_warning(folder):
    tasks = folder.csv(workers=WORKERS, tasks="id,preferences\na,\nb,*\nc\n")["tasks"]
    assert [each["preferences"] for each in tasks] == [[], "*", []]
    assert folder.warnings == [
        "tasks.csv, row 2, column B (preferences) and 1 more: "
        "an empty cell accepts nobody ('*' accepts all)"
    ]


@pytest.mark.parametrize(
    ("tasks", "others"),
    [
        ("id,text\na,x\nb,y\n", {"w1", "w2", "w3"}),
        ("id,requires.x\na,\nb,1\n", {"w1", "w2", "w3"}),
    ],
)
def test_tasks_that_say_nothing_get_one_question(folder, tasks, others):
    assert len(folder.questions(workers=WORKERS, tasks=tasks)) == 1
    found = folder.readings(workers=WORKERS, tasks=tasks)
    assert found == {"--accept-all": {"a": {"w1", "w2", "w3"}, "b": others}}


def test_accept_all_fills_empty_cells_and_keeps_what_a_task_refused(folder):
    folder.use("--accept-all")
    tables = {"workers": WORKERS, "tasks": "id,preferences\na,\nb,w1\n"}
    assert folder.wishes(**tables) == {"a": {"w1", "w2", "w3"}, "b": {"w1"}}
    tables |= {"tasks": "id\na\nb\n", "pairs": "task,worker,bid\na,w1,conflict\nb,w1,yes\n"}
    assert folder.wishes(**tables) == {"a": {"w2", "w3"}, "b": {"w1"}}


@pytest.mark.parametrize("workers", [{}, {"workers": "Club,Teacher\nchess,Ann\nart,Bo\n"}])
def test_a_form_with_no_answers_is_not_blamed_on_the_workers(folder, workers):
    refusal = folder.refusal(tasks="Name,First choice\n", **workers)
    assert refusal == "tasks.csv: there is a header, but no task below it"


def test_an_excluded_id_that_matches_nobody_gets_a_warning(folder):
    assert folder.task("exclude", "w9")["exclude"] == ["w9"]
    assert "excludes nobody" in folder.warnings[0]


def test_pairs_give_the_preferences(folder):
    found = folder.csv(
        workers=WORKERS, tasks="id\na\nb\nc\n", pairs="worker,task\nw2,a\n*,b\nw1,a\n"
    )
    assert [each["preferences"] for each in found["tasks"]] == [["w2", "w1"], "*", []]
    assert folder.warnings == [
        "tasks.csv, row 4: a task with no pairs accepts nobody ('*' accepts all)"
    ]


@pytest.mark.parametrize(
    ("pair", "message"),
    [
        ("x,w1", "pairs.csv, row 2: this row is about 'x', which is not among the tasks"),
        ("a,w9", r"pairs.csv, row 2, column B \(worker\): no worker has the id 'w9'"),
        ("a,", "pairs.csv, row 2: this row has no worker"),
        ("a,w2", "tasks.csv, row 2, .* the table of pairs gives this task other workers"),
    ],
)
def test_a_bad_pair_names_its_cell(folder, pair, message):
    with pytest.raises(InvalidInput, match=message):
        folder.csv(workers=WORKERS, tasks="id,preferences\na,w1\n", pairs=f"task,worker\n{pair}\n")


def test_a_reference_finds_an_id_whose_accents_are_composed_otherwise(folder):
    found = folder.task("preferences\texclude", "caf\u00e9\tcaf\u00e9", workers="id\ncafe\u0301\n")
    assert found["preferences"] == found["exclude"] == ["cafe\u0301"]


@pytest.mark.parametrize("cell", ["w3; w1 = w2", "w3 > w1 = w2"])
def test_a_ranking_cell_lists_workers_best_first_with_ties(folder, cell):
    assert folder.task("ranking", cell)["ranking"] == ["w3", ["w1", "w2"]]


def test_the_order_within_preferences_is_a_ranking_only_with_ranked(folder):
    assert "ranking" not in folder.task("preferences", "w3; w1")
    folder.use("--ranked")
    assert folder.task("preferences", "w3; w1") == {"id": "t", "ranking": ["w3", "w1"]}


def test_checkboxes_with_commas_in_their_labels_are_read_the_only_way_that_fits(folder):
    workers = 'id\n"Mon, 9:00"\n"Mon, 14:00"\nTue\n'
    found = folder.task("preferences", "Mon, 14:00, Tue, Mon, 9:00", workers)
    assert found["preferences"] == ["Mon, 14:00", "Tue", "Mon, 9:00"]


def test_a_long_table_is_read_in_bulk_to_the_same_values(folder):
    workers = "id\n" + "".join(f"w{n}\n" for n in range(150))
    rows = [(f"t{n}", n + 0.5, [f"w{n}", "w0"]) for n in range(150)]
    rows += [("u", 1, "*"), ("v", 1, "*")]
    tasks = "".join(f"{name},{size},{'; '.join(whom)}\n" for name, size, whom in rows)
    found = folder.csv(workers=workers, tasks=f"id,difficulty,preferences\n{tasks}")
    assert [tuple(task.values()) for task in found["tasks"]] == rows
