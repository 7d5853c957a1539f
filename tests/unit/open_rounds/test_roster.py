import json

import pytest

from tam_pipeline.errors import InvalidInput, TooLarge
from tam_pipeline.market.limits import Limits
from tam_pipeline.rounds.open_rounds.roster import Roster, make_roster
from tam_pipeline.validation.validate import check_round

PLAIN = {"workers": [{"id": "w1"}, {"id": "w2"}]}
EFFORTS = {"workers": [{"id": "w1", "effort": 2}]}
CAPACITIES = {"workers": [{"id": "w1", "capacity": 2}]}
TYPES = {"task_types": {"easy": 1, "hard": 3}}
PRIVATE = {
    "metadata": {"note": "secret"},
    "workers": [
        {
            "id": f"secret-{n}",
            "effort": n + 1,
            "attributes": {"language": "hu", "secret-grade": n},
            "location": {"lat": n, "lon": 0},
        }
        for n in range(30)
    ],
}


def opened(round_, *, pseudonyms=False, publish=()):
    roster = make_roster(round_, pseudonyms=pseudonyms, publish=publish, limits=Limits())
    return Roster.loads(roster.dumps())


def notice_of(roster):
    return roster.notice("r1", "c0ffee", None)


def request(roster, **fields):
    return roster.check_request({"id": "t", "preferences": "*", **fields}, Limits())


def closed(roster, *requests):
    return roster.assemble([each.json for each in requests])


@pytest.mark.parametrize(
    ("round_", "mechanism", "model", "fields"),
    [
        (PLAIN, "tam-ii", "II", {}),
        ({"workers": []}, "tam-ii", "II", {}),
        (EFFORTS, "tam-in", "IN", {}),
        (PLAIN | TYPES, "tam-in", "IN", {"type": "hard"}),
        (CAPACITIES, "tam-nn", "NN", {"workload": 0.5}),
        (CAPACITIES | TYPES, "tam-nn", "NN", {"type": "easy", "workload": 3}),
        (CAPACITIES | {"mechanism": "tam-tier"}, "tam-tier", "IN", {}),
        (PLAIN | {"mechanism": "tam-nn"}, "tam-nn", "IN", {}),
    ],
)
def test_the_opening_fixes_the_model_and_mechanism_whatever_comes(round_, mechanism, model, fields):
    roster = opened(round_)
    assert notice_of(roster)["mechanism"] == mechanism
    assert notice_of(roster)["task_fields"] == list(fields)
    empty, full = closed(roster), closed(roster, request(roster, **fields))
    again = check_round(full.document())
    assert {(each.mechanism, each.model) for each in (empty, full, again)} == {(mechanism, model)}
    assert again.input_sha256 == full.input_sha256


def test_a_round_names_the_mechanism_or_hands_the_choice_back():
    assert opened(CAPACITIES | {"mechanism": "tam-in"}).mechanism == "tam-in"
    assert opened(CAPACITIES | {"mechanism": "auto"}).mechanism == "tam-nn"


@pytest.mark.parametrize(
    ("round_", "options", "message"),
    [
        (PLAIN | {"seed": 0}, {}, "draws its own seed"),
        (PLAIN | {"seed": "1"}, {}, "draws its own seed"),
        (PLAIN | {"tasks": [{"id": "t", "preferences": "*"}]}, {}, "opens without tasks"),
        (PLAIN | TYPES | {"mechanism": "tam-ii"}, {}, "tam-ii does not take"),
        (CAPACITIES | {"mechanism": "tam-ii"}, {}, "tam-ii does not take"),
        ({"workers": [{"id": "w", "capacity": 1.5}], "mechanism": "tam-in"}, {}, "a whole number"),
        (PRIVATE, {"publish": ["langage"]}, "did you mean 'language'"),
        (PRIVATE, {"publish": ["location"]}, "no worker has the attribute 'location'"),
        ([], {}, "write a round as"),
    ],
)
def test_a_round_that_could_not_close_does_not_open(round_, options, message):
    with pytest.raises(InvalidInput, match=message):
        opened(round_, **options)


def test_the_notice_shows_only_what_is_meant_to_be_public():
    notice = notice_of(opened(PRIVATE | TYPES, publish=["language"]))
    assert notice | {"workers": notice["workers"][:1]} == {
        "id": "r1",
        "commitment": "c0ffee",
        "mechanism": "tam-in",
        "priority": "first",
        "task_types": {"easy": 1, "hard": 3},
        "task_fields": ["type"],
        "closes_at": None,
        "workers": [{"id": "secret-0", "effort": 1, "attributes": {"language": "hu"}}],
    }


def test_pseudonyms_are_fresh_and_in_a_fresh_order():
    first, second = (opened(PRIVATE, pseudonyms=True) for _ in range(2))
    listed = [[each["id"] for each in notice_of(roster)["workers"]] for roster in (first, second)]
    orders = [[first.aliases[a] for a in listed[0]], [second.aliases[a] for a in listed[1]]]
    real = [worker["id"] for worker in PRIVATE["workers"]]
    assert set(listed[0]).isdisjoint(listed[1])
    assert real != orders[0] != orders[1]
    assert sorted(orders[0]) == sorted(real)
    assert "secret" not in json.dumps(notice_of(first))


def test_requests_use_aliases_and_the_round_has_real_ids_in_their_real_order():
    roster = opened(PRIVATE, pseudonyms=True)
    alias = {real: each for each, real in roster.aliases.items()}
    wanted = [alias["secret-7"], alias["secret-2"], alias["secret-4"]]
    round_ = closed(roster, request(roster, preferences=wanted, exclude=wanted[2:]))
    assert list(round_.worker_ids) == [worker["id"] for worker in PRIVATE["workers"]]
    assert round_.market.accepted_by(0).tolist() == [2, 7]


def test_a_real_id_is_refused_just_like_a_made_up_one():
    roster = opened(PRIVATE, pseudonyms=True)
    messages = set()
    for guess in ("secret-3", "secret-99"):
        with pytest.raises(InvalidInput) as refusal:
            request(roster, preferences=[guess])
        messages.add(str(refusal.value).replace(guess, "?"))
    assert len(messages) == 1
    assert "secret" not in messages.pop()


def test_a_real_id_has_no_effect_where_unknown_ids_are_allowed():
    roster = opened(PRIVATE | {"unknown_workers": "ignore"}, pseudonyms=True)
    preferring = request(roster, preferences=["secret-3"])
    excluding = request(roster, id="u", exclude=["secret-3"])
    assert closed(roster, preferring, excluding).market.starts.tolist() == [0, 0, 30]
    assert excluding.warnings == ("exclude: ignored 'secret-3': use the aliases in the notice",)


def test_rules_see_unpublished_attributes_but_the_answer_tells_nothing_of_them():
    roster = opened(PRIVATE, pseudonyms=True)
    met = request(roster, requires={"secret-grade": {"min": 27}})
    unmet = request(roster, requires={"secret-grades": 1})
    assert (met.pairs, met.warnings, unmet.pairs, unmet.warnings) == (3, (), 0, ())
    with pytest.raises(TooLarge, match="accepts too many workers, and the limit is 2"):
        roster.check_request(json.loads(met.json), Limits(max_pairs=2))


@pytest.mark.parametrize(
    ("round_", "fields", "message"),
    [
        (PLAIN, {"difficulty": 1}, "tam-ii takes no difficulty"),
        (PLAIN, {"overlap": 2}, "tam-ii takes no overlap above 1"),
        (PLAIN, {"type": "easy"}, "this round has no task_types"),
        (PLAIN, {"preferences": None}, "preferences is missing"),
        (EFFORTS, {"workload": 1}, "this round takes no workloads"),
        (CAPACITIES | {"mechanism": "tam-in"}, {"workload": 1}, "this round takes no workloads"),
        (CAPACITIES, {}, "workload is missing"),
        (CAPACITIES, {"workload": 0}, "workload is 0"),
        (PLAIN | TYPES, {}, "needs one of 'easy', 'hard'"),
        (PLAIN | TYPES, {"type": "hardd"}, "did you mean 'hard'"),
        (PLAIN | TYPES, {"type": "easy", "difficulty": 9}, "the type sets the difficulty"),
    ],
)
def test_a_request_outside_the_terms_is_refused(round_, fields, message):
    with pytest.raises(InvalidInput, match=f"^task 't': .*{message}"):
        request(opened(round_), **fields)


@pytest.mark.parametrize("task", [None, 7, "t", [], {}])
def test_what_is_not_a_task_is_refused(task):
    with pytest.raises(InvalidInput, match=r"^task: "):
        opened(PLAIN).check_request(task, Limits())


def test_a_difficulty_is_optional_and_counts_as_one():
    roster = opened(EFFORTS)
    round_ = closed(roster, request(roster), request(roster, id="u", difficulty=2.5))
    assert round_.market.difficulty.tolist() == [1_000_000, 2_500_000]


def test_the_same_request_is_the_same_bytes_however_it_is_written():
    roster = opened({"workers": [{"id": 1, "effort": 1}, {"id": 2, "effort": 1}]})
    one = request(roster, id=5, preferences=[2, 1, 2], overlap=1, requester=None)
    other = request(roster, difficulty="1.0", preferences=["1", "2"], id="5")
    assert one == other


def test_opening_again_is_the_same_only_on_the_same_terms():
    roster = opened(PRIVATE, pseudonyms=True)
    assert roster.same_terms(opened(PRIVATE | {"mechanism": "tam-in"}, pseudonyms=True))
    others = [
        opened(PRIVATE),
        opened(PRIVATE, pseudonyms=True, publish=["language"]),
        opened(PRIVATE | {"priority": "last"}, pseudonyms=True),
        opened(PRIVATE | {"workers": PRIVATE["workers"][::-1]}, pseudonyms=True),
    ]
    assert not any(map(roster.same_terms, others))


@pytest.mark.parametrize("field", ["priority", "max_per_worker"])
def test_a_request_may_have_a_priority_or_a_cap_only_under_tam_share(field):
    with pytest.raises(InvalidInput, match=f"tam-ii does not take a task's {field}.*tam-share"):
        request(opened(PLAIN), **{field: 2})
    roster = opened(PLAIN | {"mechanism": "tam-share"})
    assert closed(roster, request(roster, **{field: 2})).document()["tasks"][0][field] == 2
