import pytest

from tam_pipeline.errors import InvalidInput

WORKERS = "id\nw1\nw2\nw3\n"


def efforts(desk, delimiter, *cells):
    rows = [f"id{delimiter}effort", *(f'w{i}{delimiter}"{cell}"' for i, cell in enumerate(cells))]
    return [worker["effort"] for worker in desk.csv(workers="\n".join(rows))["workers"]]


def task(desk, header, row, workers=WORKERS):
    return desk.csv(workers=workers, tasks=f"id\t{header}\nt\t{row}\n")["tasks"][0]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[("2.01", 2.01), ("2,01", 2.01), (".5", 0.5), ("0,125", 0.125), ("1234,567", 1234.567)],
        *[("1.234,5", 1234.5), ("1,234.5", 1234.5), ("1,234,567", 1234567), ("1'234", 1234)],
        *[("1\u202f234,5", 1234.5), ("1E-3", 0.001), ("1,5e+2", 150), ("+3", 3), ("\u22120", 0)],
        *[("57%", 0.57), ("\uff13\uff0e\uff15", 3.5), ("007", 7)],
    ],
)
def test_a_number_with_one_meaning_is_read(desk, cell, value):
    assert efforts(desk, ";", cell) == [value]


@pytest.mark.parametrize(
    "cell", ["1,2,3", "12,34.5", "1 2", "3 h", "$5", "nan", "1_0", ".", "TRUE"]
)
def test_anything_else_is_not_a_number(desk, cell):
    with pytest.raises(InvalidInput, match=r"row 2, column B \(effort\): .* is not a number"):
        efforts(desk, ";", cell)


@pytest.mark.parametrize(
    ("delimiter", "cells"),
    [
        (",", ["1,234"]),
        (";", ["1,234"]),
        (";", ["1.234"]),
        ("\t", ["1.234"]),
        (",", ["1,234", "2.5"]),
        (",", ["1.234", "2,5"]),
        (";", ["1,234", "2,5", "2.5"]),
    ],
)
def test_an_ambiguous_number_names_its_cell_and_the_option(desk, delimiter, cells):
    with pytest.raises(InvalidInput, match=r"row 2, column B \(effort\): '1.234' is .* --decimal"):
        efforts(desk, delimiter, *cells)


@pytest.mark.parametrize(
    ("delimiter", "cells"), [(",", ["1.234"]), (";", ["1,234", "2,5"]), ("\t", ["1.234", "2.5"])]
)
def test_a_table_that_shows_its_decimal_mark_needs_no_option(desk, delimiter, cells):
    assert efforts(desk, delimiter, *cells)[0] == 1.234


@pytest.mark.parametrize(("decimal", "values"), [("point", [1234, 1.5]), ("comma", [1.234, 1500])])
def test_the_option_settles_it(desk, decimal, values):
    desk.decimal = decimal
    assert efforts(desk, ";", "1,234", "1.500") == values


def test_a_number_that_contradicts_the_option_is_refused(desk):
    desk.decimal = "comma"
    with pytest.raises(InvalidInput, match=r"'1\.5' is not a number with --decimal comma"):
        efforts(desk, ";", "1.5")


@pytest.mark.parametrize("cell", ["w1;w3", "w1 | w3", "w1, w3,", '"w1\nw3"'])
def test_preferences_are_split_at_any_separator(desk, cell):
    assert task(desk, "preferences", cell)["preferences"] == ["w1", "w3"]


def test_an_id_with_a_separator_in_it_stays_whole(desk):
    found = task(desk, "preferences", "lab, east; w1", workers='id\n"lab, east"\nw1\n')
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
def test_preferences_with_two_meanings_are_refused(desk, workers, cell, message):
    with pytest.raises(InvalidInput, match=message):
        task(desk, "preferences", cell, workers)


def test_empty_preferences_accept_nobody_with_one_warning(desk):
    tasks = desk.csv(workers=WORKERS, tasks="id,preferences\na,\nb,*\nc\n")["tasks"]
    assert [each["preferences"] for each in tasks] == [[], "*", []]
    assert desk.warnings == [
        "tasks.csv, row 2, column B (preferences) and 1 more: "
        "an empty cell accepts nobody ('*' accepts all)"
    ]


def test_an_excluded_id_that_matches_nobody_gets_a_warning(desk):
    assert task(desk, "exclude", "w1 w2")["exclude"] == ["w1 w2"]
    assert "excludes nobody" in desk.warnings[0]


def test_pairs_give_the_preferences(desk):
    found = desk.csv(workers=WORKERS, tasks="id\na\nb\nc\n", pairs="worker,task\nw2,a\n*,b\nw1,a\n")
    assert [each["preferences"] for each in found["tasks"]] == [["w2", "w1"], "*", []]
    assert desk.warnings == [
        "tasks.csv, row 4: a task with no pairs accepts nobody ('*' accepts all)"
    ]


@pytest.mark.parametrize(
    ("pair", "message"),
    [
        ("x,w1", r"pairs.csv, row 2, column A \(task\): 'x' is not among the tasks"),
        ("a,w9", r"pairs.csv, row 2, column B \(worker\): 'w9' is not among the workers"),
        ("a,", r"pairs.csv, row 2, column B \(worker\): the cell is empty"),
        ("a,w2", "tasks.csv, row 2, .* the table of pairs gives this task other workers"),
    ],
)
def test_a_bad_pair_names_its_cell(desk, pair, message):
    with pytest.raises(InvalidInput, match=message):
        desk.csv(workers=WORKERS, tasks="id,preferences\na,w1\n", pairs=f"task,worker\n{pair}\n")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["hu; en", "de"], [["hu", "en"], "de"]),
        (["0.97", "1"], [0.97, 1]),
        (["0,97", "0,5"], [0.97, 0.5]),
        (["1;2", "3"], [[1, 2], 3]),
        (["TRUE", "false"], [True, False]),
        (["01234", "90210"], ["01234", "90210"]),
        (["true", "1"], ["true", "1"]),
        (["Paris, TX;", "Rome"], ["Paris, TX", "Rome"]),
    ],
)
def test_an_attribute_and_its_rules_take_one_type_from_the_whole_column(desk, cells, values):
    found = desk.csv(
        workers=f'id;attributes.x\na;"{cells[0]}"\nb;"{cells[1]}"\nc;\n',
        tasks=f'id;requires.x\nt;"{cells[1]}"\n',
    )
    assert [each.get("attributes") for each in found["workers"]] == [
        *({"x": value} for value in values),
        None,
    ]
    assert repr(found["tasks"][0]["requires"]) == repr({"x": values[1]})
    assert desk.warnings == []


@pytest.mark.parametrize(("other", "warnings"), [("TRUE", 1), ("4.5", 1), ("DE", 0)])
def test_a_word_for_no_value_that_makes_a_column_text_gets_a_warning(desk, other, warnings):
    desk.csv(workers=f"id,attributes.x\na,{other}\nb,NA\n")
    assert ["'NA' makes all of attributes.x text" in w for w in desk.warnings] == [True] * warnings


def test_commas_in_an_attribute_separate_values_and_say_so(desk):
    found = desk.csv(workers='id,attributes.languages\na,"hu, en"\n')
    assert found["workers"][0]["attributes"] == {"languages": ["hu", "en"]}
    assert "commas were read as separating values" in desk.warnings[0]


def test_a_word_among_numbers_that_a_rule_bounds_is_refused(desk):
    with pytest.raises(InvalidInput, match=r"row 3, column B \(attributes.score\): 'n/a' is not"):
        task(desk, "requires.score.min", "2", workers="id,attributes.score\na,3\nb,n/a\n")


def test_rules_are_spelt_with_dots(desk):
    found = task(
        desk,
        "Requires.Skills.all\trequires.age.min\trequires.age.max\tnear.lat\tnear.lon\tnear.km",
        "a\t18\t65\t47.5\t-19\t5",
    )
    assert found == {
        "id": "t",
        "requires": {"skills": {"all": ["a"]}, "age": {"min": 18, "max": 65}},
        "near": {"lat": 47.5, "lon": -19, "km": 5},
    }


@pytest.mark.parametrize(
    "heading",
    ["requires", "require.age", "requires age", "requires.aeg", "requires.age.mn", "near", "tpye"],
)
def test_a_misspelt_rule_is_never_just_ignored(desk, heading):
    with pytest.raises(InvalidInput, match="did you mean"):
        task(desk, f"preferences\t{heading}", "*\t1", workers="id,attributes.age\nw,1\n")


def test_a_reference_finds_an_id_whose_accents_are_composed_otherwise(desk):
    found = task(desk, "preferences\texclude", "caf\u00e9\tcaf\u00e9", workers="id\ncafe\u0301\n")
    assert found["preferences"] == found["exclude"] == ["cafe\u0301"]
