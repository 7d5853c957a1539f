"""What each field of a round may hold, and what is said when it does not."""

import pytest
from pydantic import ValidationError

from tam_pipeline import Round, solve
from tam_pipeline.market.catalog import MECHANISMS
from tam_pipeline.validation.validate import check_round
from tests.unit.market.samples import accepted_by_each, pairs_of, problems_of, result_of, round_of

II = round_of()
II_COUNTS = round_of([{"capacity": 1}])
II_OVERLAP = round_of(tasks=[{"overlap": 2}])
IN = round_of([{"effort": 1}])
NN = round_of([{"capacity": 1}], [{"workload": 1}])


def test_whatever_is_absent_or_null_has_its_default():
    nulls = round_of(
        [dict.fromkeys(["effort", "capacity", "attributes", "location"])],
        [dict.fromkeys(["difficulty", "type", "workload", "overlap", "requires", "near"])],
        **dict.fromkeys(["id", "mechanism", "priority", "seed", "task_types", "metadata"]),
    )
    assert result_of(nulls) == result_of(II)
    checked = check_round(nulls)
    assert (checked.id, checked.priority, checked.seed) == (None, "first", None)
    assert [column.tolist() for column in checked.market[:5]] == [[1_000_000]] * 4 + [[1]]


@pytest.mark.parametrize(
    ("round_", "model", "mechanism"),
    [
        (II, "II", "tam-ii"),
        (round_of([], []), "II", "tam-ii"),
        (round_of(tasks=[{"overlap": 1}]), "II", "tam-ii"),
        (II_COUNTS, "II", "tam-tier"),
        (II_OVERLAP, "II", "tam-tier"),
        (IN, "IN", "tam-in"),
        (round_of(tasks=[{"difficulty": 1}]), "IN", "tam-in"),
        (round_of([{"capacity": 2}], [{"type": "a"}], task_types={"a": 1}), "IN", "tam-in"),
        (NN, "NN", "tam-nn"),
    ],
)
def test_auto_chooses_by_the_model(round_, model, mechanism):
    result = result_of(round_)
    assert (result["model"], result["mechanism"]) == (model, mechanism)


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_a_named_mechanism_is_refused_for_a_round_that_it_does_not_take(mechanism):
    refused = {name: [NN] for name in ("tam-in", "tam-tier", "tam-requester", "tam-share")}
    refused["tam-ii"] = [II_COUNTS, II_OVERLAP, IN, NN]
    for round_ in (II, II_COUNTS, II_OVERLAP, IN, NN):
        named = round_ | {"mechanism": mechanism}
        if round_ in refused.get(mechanism, []):
            (problem,) = problems_of(named)
            assert problem.startswith(f"mechanism: {mechanism} does not take an ")
            assert problem.endswith(f"use {check_round(round_).mechanism}, or auto")
        else:
            assert check_round(named).mechanism == mechanism


def test_an_integer_id_is_its_text():
    round_ = round_of([{"id": 1}, {"id": "01"}], [{"id": 2**70, "preferences": ["1"]}], id=5)
    assert pairs_of(round_) == [(str(2**70), "1")]
    assert result_of(round_)["id"] == "5"


def test_the_longest_ids_are_taken_and_the_two_sides_may_share_one():
    name = "\U0001f600" * 256
    assert pairs_of(round_of([{"id": name}], [{"id": name}], id="a" * 128)) == [(name, name)]


def test_preferences_are_a_set_and_only_a_bare_star_means_all():
    tasks = [{"preferences": names} for names in (["w2", "w1", "w2"], [], "*", ["*"])]
    expected = [["w1", "w2"], [], ["*", "w1", "w2"], ["*"]]
    assert accepted_by_each(round_of([{"id": "*"}, {}, {}], tasks)) == expected


def test_a_type_is_its_difficulty():
    by_type = round_of(tasks=[{"type": "a"}, {"difficulty": 1}], task_types={"a": 2.5})
    assert result_of(by_type) == result_of(round_of(tasks=[{"difficulty": 2.5}, {"difficulty": 1}]))


def test_a_problem_names_the_round_the_path_the_id_and_what_to_do():
    assert problems_of(round_of([{"effort": 1}, {"effort": -2}], id="monday")) == [
        "round 'monday': workers[1].effort (worker 'w1'): effort is -2: use a number from 0 to 1e9"
    ]


@pytest.mark.parametrize(
    ("round_", "place", "words"),
    [
        ({"tasks": []}, "workers", "is missing"),
        ({"workers": [], "tasks": {}}, "tasks", "use a list"),
        ({"workers": ["w"], "tasks": []}, "workers[0]", "write a worker as an object"),
        *[(round_of(id=bad), "round", "1 to 128") for bad in ("-a", "a b", "a\n", "a" * 129)],
        *[(round_of([{"id": bad}]), "workers[0].id", "1 to 256") for bad in ("", 1.5, True)],
        (round_of([{"id": "x" * 257}]), "workers[0].id", "1 to 256"),
        (round_of([{"id": "\ud800"}]), "workers[0].id", "surrogate"),
        (round_of([{"id": None}]), "workers[0].id", "is missing"),
        (round_of([{"id": 1}, {"id": "1"}]), "workers[1].id", "already taken"),
        (round_of(tasks=[{}, {"id": "t0"}]), "tasks[1].id", "already taken"),
        (round_of([{"effort": 1}, {}]), "workers[1].effort", "for all or for none"),
        (round_of([{}, {"capacity": 1}]), "workers[0].capacity", "for all or for none"),
        (round_of(tasks=[{"difficulty": 1}, {}]), "tasks[1].difficulty", "for all or for none"),
        (round_of([{"capacity": 1}], [{}, {"workload": 1}]), "tasks[0].workload", "for all"),
        (round_of(tasks=[{"workload": 1}]), "tasks[0].workload", "needs capacity"),
        (round_of([{"capacity": 1.5}]), "workers[0].capacity", "whole number"),
        *[(round_of(tasks=[{"overlap": n}]), "tasks[0].overlap", "whole") for n in (0, 1.5, True)],
        (round_of(tasks=[{"type": "a", "difficulty": 1}]), "tasks[0].type", "keep one"),
        (round_of(tasks=[{"type": "a"}]), "tasks[0].type", "not in task_types"),
        (round_of(tasks=[{"preferences": None}]), "tasks[0].preferences", "is missing"),
        (round_of(tasks=[{"preferences": "w0"}]), "tasks[0].preferences", "use a list"),
        (round_of(tasks=[{"preferences": ["w9"]}]), "tasks[0].preferences", "the id 'w9'"),
        (round_of(tasks=[{"preferences": [None]}]), "tasks[0].preferences[0]", "is null"),
        (round_of(tasks=[{"requires": {"a": {}}}]), "tasks[0].requires.a", "all, min or max"),
        (round_of(tasks=[{"near": {"lat": 0, "lon": 0}}]), "tasks[0].near.km", "is missing"),
        (round_of([{"location": {"lat": 91, "lon": 0}}]), "workers[0].location.lat", "-90 to 90"),
        (round_of([{"attributes": {"a": {}}}]), "workers[0].attributes.a", "use text"),
        (
            round_of([{"id": "é"}], [{"preferences": ["e\u0301"]}]),
            "tasks[0].preferences",
            "accents",
        ),
        (round_of(tasks=[{"type": "é"}], task_types={"e\u0301": 1}), "tasks[0].type", "accents"),
        (round_of(seed=1.5), "seed", "use text"),
        (round_of(metadata=[1]), "metadata", "use an object"),
        (round_of(metadata={"a": float("nan")}), "metadata.a", "finite"),
    ],
)
def test_one_mistake_is_one_problem(round_, place, words):
    (problem,) = problems_of(round_)
    assert problem.startswith((f"{place}:", f"{place} "))
    assert words in problem


@pytest.mark.parametrize(
    ("round_", "meant"),
    [
        ({"worker": [], "tasks": []}, "workers"),
        (round_of(mechanism="TAM_IN"), "tam-in"),
        (round_of(priority="lotery"), "lottery"),
        (round_of([{"capcity": 1}, {"capacity": 1}]), "capacity"),
        (round_of(tasks=[{"Difficulty": 1}]), "difficulty"),
        (round_of(tasks=[{"type": "reveiw"}], task_types={"review": 1}), "review"),
        (round_of(tasks=[{"requires": {"a": {"mni": 1}}}]), "min"),
    ],
)
def test_a_slip_gets_a_suggestion_and_no_problems_that_only_follow_from_it(round_, meant):
    (problem,) = problems_of(round_)
    assert f"did you mean {meant!r}?" in problem


def test_all_problems_come_at_once_in_the_order_of_the_round():
    tasks = [{"preferences": ["ghost"]}, {"overlap": 0}]
    problems = problems_of(round_of([{"effort": "x"}, {"id": "w0", "effort": 1}], tasks, seed=[]))
    places = [problem.split()[0] for problem in problems]
    assert places[:3] == ["seed:", "workers[0].effort", "workers[1].id"]
    assert places[3:] == ["tasks[0].preferences", "tasks[1].overlap"]


@pytest.mark.parametrize("problem", [{"difficulty": -1}, {"preferences": ["ghost"]}])
def test_only_the_first_20_problems_are_listed(problem):
    problems = problems_of(round_of(tasks=[problem] * 50))
    assert [problem.split(".")[0] for problem in problems] == [f"tasks[{n}]" for n in range(20)]


def test_a_problem_never_prints_a_control_character_or_a_whole_long_value():
    (problem,) = problems_of(round_of([{"id": "\x1b[2J", "effort": "\x07" + "x" * 9000}]))
    assert problem.isprintable()
    assert len(problem) < 200


def test_a_model_is_judged_and_solved_as_a_dict_is():
    round_ = round_of([{"effort": "2", "attributes": {"a": 1}}], [{"requires": {"a": {"min": 1}}}])
    assert solve(Round(**round_)).model_dump() == result_of(round_)
    with pytest.raises(ValidationError, match="did you mean 'effort'"):
        Round(**round_of([{"efort": 1}]))
