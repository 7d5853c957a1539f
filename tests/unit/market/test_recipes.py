"""The manual's recipes, followed with hashlib alone, give its test vectors and what we give."""

import hashlib
import json
import random
import re
from dataclasses import asdict
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from itertools import accumulate
from pathlib import Path

import pytest

from tam_pipeline.market.catalog import MECHANISMS
from tam_pipeline.market.limits import Limits
from tam_pipeline.solving import solve_as
from tam_pipeline.validation import structs
from tam_pipeline.validation.validate import check_round
from tests.unit.market.samples import accepted_by_each, pairs_of, random_round, result_of, round_of

DOCS = Path(__file__).parents[3] / "docs/reference"
ROUNDS_PAGE = (DOCS / "rounds.md").read_text("utf-8")
MECHANISMS_PAGE = (DOCS / "mechanisms.md").read_text("utf-8")
ESCAPES = {chr(code): f"\\u{code:04x}" for code in range(0x20)} | {
    character: f"\\{letter}" for character, letter in zip('"\\\b\f\n\r\t', '"\\bfnrt', strict=True)
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.MULTILINE | re.DOTALL)


def rows_after(page, head):
    lines = page[page.index(f"\n| {head} |") :].strip().split("\n\n")[0].splitlines()[2:]
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines]


def digest_of(terms, ids, *columns):
    widths = (
        [8] * 6 + [4] if ":1:" in terms else [8] * 11 + [4, 4, 8, 4] + [8] * 3 * (":3:" in terms)
    )
    numbers = (
        number.to_bytes(width, "little", signed=number < 0)
        for column, width in zip(columns, widths, strict=True)
        for number in column
    )
    return hashlib.sha256((terms + ids).encode() + b"".join(numbers)).hexdigest()


def input_hash(round_, mechanism, version):
    def ids(records):
        escaped = (str(record["id"]).translate(str.maketrans(ESCAPES)) for record in records)
        return ",".join(f'"{name}"' for name in escaped)

    def millionths(records, field, rounding):
        numbers = (record.get(field, 1) for record in records)
        return [int((Decimal(repr(number)) * 10**6).to_integral(rounding)) for number in numbers]

    workers, types = round_["workers"], round_.get("task_types", {})
    tasks = [{"difficulty": types.get(task.get("type"), 1)} | task for task in round_["tasks"]]
    return digest_of(
        f"tam-input:{version}:{mechanism}:{round_.get('priority', 'first')}:",
        f"[[{ids(workers)}],[{ids(tasks)}]]",
        millionths(workers, "effort", ROUND_HALF_EVEN),
        millionths(workers, "capacity", ROUND_CEILING),
        millionths(tasks, "difficulty", ROUND_HALF_EVEN),
        millionths(tasks, "workload", ROUND_FLOOR),
        [task.get("overlap", 1) for task in tasks],
        *(offsets_and_entries(numbered(round_)) if version == 1 else shared_parts(round_)),
        *(terms_of_draws(tasks) if version == 3 else ()),
    )


def terms_of_draws(tasks):
    names = (f"tam-requester:{task.get('requester', '')}".encode() for task in tasks)
    return (
        [int.from_bytes(hashlib.sha256(name).digest()[:8], "big") for name in names],
        *([task.get(field, 0) for task in tasks] for field in ("priority", "max_per_worker")),
    )


def numbered(round_):
    names = [str(worker["id"]) for worker in round_["workers"]]
    return [sorted(map(names.index, them)) for them in accepted_by_each(round_)]


def offsets_and_entries(lists):
    return [0, *accumulate(map(len, lists))], [entry for entries in lists for entry in entries]


def by_first_use(values):
    distinct = list(dict.fromkeys(values))
    return list(map(distinct.index, values)), distinct


def shared_parts(round_):
    names, tasks = [str(worker["id"]) for worker in round_["workers"]], round_["tasks"]

    def rank(task, worker):
        ties = (entry if isinstance(entry, list) else [entry] for entry in task.get("ranking", ()))
        return next((n for n, tie in enumerate(ties, 1) if names[worker] in map(str, tie)), 0)

    members = numbered(round_ | {"tasks": [task | {"exclude": []} for task in tasks]})
    pairs = list(zip(tasks, members, strict=True))
    set_of, sets = by_first_use([tuple((w, rank(task, w)) for w in them) for task, them in pairs])
    offsets, entries = offsets_and_entries(sets)
    owners = [str(task["requester"]) if "requester" in task else n for n, task in enumerate(tasks)]
    terms = [round_.get("requesters", {}).get(owner, {}) for owner in owners]
    return (
        [task.get("count", 0) for task in tasks],
        by_first_use(owners)[0],
        [own.get("share", 1) for own in terms],
        [own.get("served", 0) for own in terms],
        set_of,
        offsets,
        [worker for worker, _ in entries],
        [place for _, place in entries],
        *offsets_and_entries(
            [[w for w in them if names[w] in map(str, t.get("exclude", ()))] for t, them in pairs]
        ),
    )


def test_the_example_round_gives_the_example_result_and_its_parts_give_the_hash():
    round_, *_, result = map(json.loads, blocks(ROUNDS_PAGE, "json"))
    assert json.dumps(result_of(round_)) == json.dumps(result)
    parts = [line.split()[1:] for line in blocks(ROUNDS_PAGE, "text")[-2].splitlines()]
    (terms,), (ids,), *columns = parts
    expected = result["audit"]["input_sha256"]
    assert digest_of(terms, ids, *(map(int, column) for column in columns)) == expected


def test_the_example_with_a_batch_gives_its_rows_and_its_parts_give_the_hash():
    round_, rows = map(json.loads, blocks(ROUNDS_PAGE, "json")[2:4])
    result = result_of(round_)
    assert json.dumps({name: result[name] for name in rows}) == json.dumps(rows)
    parts = [line.split()[1:] for line in blocks(ROUNDS_PAGE, "text")[-1].splitlines()]
    (terms,), (ids,), *columns, (expected,) = parts
    assert digest_of(terms, ids, *(map(int, column) for column in columns)) == expected
    assert result["audit"]["input_sha256"] == expected


def test_the_recipe_gives_the_input_hash_of_any_round():
    awkward = round_of([{"id": "".join(map(chr, range(250))) + "\u2028\uffff\U0001f600"}])
    for round_ in [awkward, *(random_round(random.Random(seed)) for seed in range(400))]:
        result = result_of(round_)
        expected = input_hash(round_, result["mechanism"], result["format"])
        assert result["audit"]["input_sha256"] == expected, round_
        in_2 = check_round(round_).in_format(2).input_sha256
        assert in_2 == input_hash(round_, result["mechanism"], max(result["format"], 2)), round_


@pytest.mark.parametrize("row", rows_after(MECHANISMS_PAGE, "seed"), ids=lambda row: row[1])
def test_the_vectors_of_coin_lottery_and_commitment(row):
    seed, start, branch, numbers, order, commitment = row
    assert hashlib.sha256(f"tam-nn:{seed}".encode()).hexdigest().startswith(start)
    assert branch == ("greedy-value" if start[0] in "01234567" else "greedy-density")
    assert hashlib.shake_256(f"tam-lottery:{seed}".encode()).digest(24).hex(" ", 8) == numbers
    assert order.split() == sorted("012", key=lambda task: numbers.split()[int(task)])
    assert hashlib.sha256(f"tam-commit:monday:{seed}".encode()).hexdigest() == commitment

    workers = [{"effort": effort} for effort in (3, 2, 1)]  # taken in order of priority
    checked = check_round(round_of(workers, [{}] * 3, mechanism="tam-nn", priority="lottery"))
    result = json.loads(solve_as(checked, "monday", seed, "committed").json)
    served = sorted(result["assignments"], key=lambda pair: pair["worker"])
    assert [pair["task"] for pair in served] == [f"t{task}" for task in order.split()]
    assert (result["audit"]["branch"], result["audit"]["commitment"]) == (branch, commitment)


def test_the_examples_of_rules_and_of_mechanisms_come_out_as_told():
    assert accepted_by_each(json.loads(blocks(ROUNDS_PAGE, "json")[1])) == [["ada"]]
    round_ = json.loads(blocks(MECHANISMS_PAGE, "json")[0])
    for mechanism, *workers, total in rows_after(MECHANISMS_PAGE, "mechanism | lease"):
        got = dict(pairs_of(round_ | {"mechanism": mechanism}))
        assert [got.get(task["id"], "nobody") for task in round_["tasks"]] == workers
        assert result_of(round_ | {"mechanism": mechanism})["total_value"] == int(total)


def test_the_example_of_tam_share_comes_out_as_told():
    round_ = json.loads(blocks(MECHANISMS_PAGE, "json")[1])
    rows = rows_after(MECHANISMS_PAGE, "worker | place")
    assert sorted(pairs_of(round_)) == sorted((row[-1], row[0]) for row in rows)
    assert result_of(round_)["audit"]["input_sha256"] in ROUNDS_PAGE


def test_the_manual_lists_each_field_limit_and_mechanism():
    def listed(page, head):
        return {name for row in rows_after(page, head) for name in re.findall(r"[\w-]+", row[0])}

    for noun, shape in {
        "round": structs.Round,
        "worker": structs.Worker,
        "task": structs.Task,
        "requester": structs.Requester,
    }.items():
        assert listed(ROUNDS_PAGE, f"of a {noun}") - {"or"} == set(shape.__struct_fields__)
    assert listed(MECHANISMS_PAGE, "mechanism | takes") == set(MECHANISMS)
    limits = {name: int(value) for name, value, _ in rows_after(ROUNDS_PAGE, "variable")}
    assert limits == {f"TAM_{name.upper()}": value for name, value in asdict(Limits()).items()}
