import json

import pytest

from tam_pipeline.errors import InvalidInput
from tam_pipeline.solving import solve_round
from tam_pipeline.validation.validate import check_round


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["hu; en", "de"], [["hu", "en"], "de"]),
        (["0.97", "1"], [0.97, 1]),
        (["0,97", "0,5"], [0.97, 0.5]),
        (["1;2", "3"], [[1, 2], 3]),
        (["TRUE", "false"], [True, False]),
        (["01234", "90210"], ["01234", "90210"]),
        (["yes", "0"], [True, False]),
        (["Y", "N"], [True, False]),
        (["ja", "no"], ["ja", "no"]),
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


@pytest.mark.parametrize(
    ("other", "values"), [("TRUE", [True, None]), ("4.5", [4.5, None]), ("DE", ["DE", "NA"])]
)
def test_a_word_for_no_value_leaves_a_column_its_type(folder, other, values):
    found = folder.csv(workers=f"id,attributes.x\na,{other}\nb,NA\n")["workers"]
    assert [each.get("attributes", {}).get("x") for each in found] == values


def solved(round_):
    result = json.loads(solve_round(check_round(round_)).json)
    return sorted(each["worker"] for each in result["assignments"])


@pytest.mark.parametrize(
    ("no", "yes", "rule"),
    [
        ("no", "yes", "TRUE"),
        ("FALSE", "TRUE", "Yes"),
        ("0", "1", "true"),
        ("", "x", "yes"),
        ("N", "Y", "1"),
        ("Nein", "Ja", "WAHR"),
        ("pending", "yes", "TRUE"),
    ],
)
def test_every_yes_meets_every_other(folder, no, yes, rule):
    workers, tasks = f"id,attributes.x\na,{no}\nb,{yes}\n", f"id,requires.x\nt,{rule}\n"
    assert solved(folder.csv(workers=workers, tasks=tasks)) == ["b"]


@pytest.mark.parametrize(("value", "rule"), [("certified", "TRUE"), ("five", "5"), ("yes", "gold")])
def test_a_rule_of_another_type_than_its_attribute_is_refused(folder, value, rule):
    tables = {"workers": f"id,attributes.x\na,{value}\n", "tasks": f"id,requires.x\nt,{rule}\n"}
    assert folder.refusal(**tables).startswith("tasks.csv, row 2, column B (requires.x)")


@pytest.mark.parametrize(
    ("low", "high", "least", "as_written"),
    [
        ("12", "99", "0.95", ["a", "b"]),
        ("1", "99", "0.95", ["a", "b"]),
        ("0.12", "0.99", "95", []),
        ("0.5", "99", "0.95", ["b"]),
        ("12%", "99%", "95", []),
        ("12", "99", "95%", ["a", "b"]),
    ],
)
def test_a_rule_on_another_scale_is_asked_about(folder, low, high, least, as_written):
    workers, tasks = (
        f"id,attributes.x\nb,{high}\na,{low}\n",
        f"id,overlap,requires.x.min\nt,2,{least}\n",
    )
    found = folder.readings(solved, workers=workers, tasks=tasks)
    assert found == {"--percent-scale 100": ["b"], "--percent-scale 1": as_written}


@pytest.mark.parametrize(
    ("values", "least"), [("0.5 3 71", "0.9"), ("0 1 4", "0.5"), ("0.5 75%", "0.6"), ("3 8", "50")]
)
def test_a_rule_on_the_same_scale_is_not(folder, values, least):
    rows = "".join(f"w{value},{value}\n" for value in values.split())
    tables = {"workers": f"id,attributes.x\n{rows}", "tasks": f"id,requires.x.min\nt,{least}\n"}
    assert folder.csv(**tables)["tasks"][0]["requires"] == {"x": {"min": float(least)}}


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
    with pytest.raises(InvalidInput, match=r"a slip for|did you mean"):
        folder.task(f"preferences\t{heading}", "*\t1", workers="id,attributes.age\nw,1\n")


def test_two_spellings_of_one_number_are_refused_where_a_rule_must_tell_them_apart(folder):
    tables = {
        "workers": "id,attributes.ios\na,17.2\nb,17.20\n",
        "tasks": "id,requires.ios\nt,17.2\n",
    }
    assert "'17.2' and '17.20' are one number" in folder.refusal(**tables)


@pytest.mark.parametrize(("rule", "yes", "no"), [("1", "x", "no"), ("x", "1", "0")])
def test_a_cross_and_a_one_are_both_a_yes(folder, rule, yes, no):
    found = folder.csv(
        workers=f"id,attributes.van\nv,{yes}\nw,{no}\n", tasks=f"id,requires.van\nt,{rule}\n"
    )
    assert found["tasks"][0]["requires"]["van"] is True
    assert [worker["attributes"]["van"] for worker in found["workers"]] == [True, False]
