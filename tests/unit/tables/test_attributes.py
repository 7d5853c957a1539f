import pytest

from tam_pipeline.errors import InvalidInput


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
def test_an_attribute_and_its_rules_take_one_type_from_the_whole_column(folder, cells, values):
    found = folder.csv(
        workers=f'id;attributes.x\na;"{cells[0]}"\nb;"{cells[1]}"\nc;\n',
        tasks=f'id;requires.x\nt;"{cells[1]}"\n',
    )
    assert [each.get("attributes") for each in found["workers"]] == [
        *({"x": value} for value in values),
        None,
    ]
    assert repr(found["tasks"][0]["requires"]) == repr({"x": values[1]})
    assert folder.warnings == []


@pytest.mark.parametrize(("other", "warnings"), [("TRUE", 1), ("4.5", 1), ("DE", 0)])
def test_a_word_for_no_value_that_makes_a_column_text_gets_a_warning(folder, other, warnings):
    folder.csv(workers=f"id,attributes.x\na,{other}\nb,NA\n")
    assert ["'NA' makes all of attributes.x text" in w for w in folder.warnings] == [
        True
    ] * warnings


def test_commas_in_an_attribute_separate_values_and_say_so(folder):
    found = folder.csv(workers='id,attributes.languages\na,"hu, en"\n')
    assert found["workers"][0]["attributes"] == {"languages": ["hu", "en"]}
    assert "commas were read as separating values" in folder.warnings[0]


def test_a_word_among_numbers_that_a_rule_bounds_is_refused(folder):
    with pytest.raises(InvalidInput, match=r"row 3, column B \(attributes.score\): '3O' is not"):
        folder.task("requires.score.min", "2", workers="id,attributes.score\na,3\nb,3O\n")


def test_rules_are_spelt_with_dots(folder):
    found = folder.task(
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
def test_a_misspelt_rule_is_never_just_ignored(folder, heading):
    with pytest.raises(InvalidInput, match="did you mean"):
        folder.task(f"preferences\t{heading}", "*\t1", workers="id,attributes.age\nw,1\n")


def test_two_spellings_of_one_number_get_a_warning(folder):
    folder.csv(workers="id,attributes.ios\na,17.2\nb,17.20\n")
    assert folder.warned("'17.2' and '17.20' are read as one number")
