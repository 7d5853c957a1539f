"""Explanations under tam-share, held against the draws of a plain oracle."""

import json
import random
import re
from collections import Counter

from tam_pipeline.audit.explain.explain import explain
from tests.unit.audit.samples import export_of
from tests.unit.market.samples import round_of
from tests.unit.market.test_recipes import DOCS, MECHANISMS_PAGE, blocks
from tests.unit.mechanisms.tam_share.oracle import plain_draws, random_round


def test_it_names_exactly_the_draws_that_an_item_could_have_won():
    rng, causes = random.Random(1), Counter()
    for _ in range(80):
        round_ = random_round(rng, 6)
        export, draws = export_of(round_), list(plain_draws(round_))
        owners = {task["id"]: task.get("requester") for task in round_["tasks"]}
        for name, owner in owners.items():
            found = explain(export, name)
            item = name, found.batch.item if found.batch else 1
            for missed in found.passed_over:
                entered = [d for d in draws if d.worker == missed.worker and item in d.able]
                lost = [draw.place for draw in entered if owners[draw.task] != owner]
                assert (missed.lost_draws, missed.own_tasks) == (lost, len(entered) - len(lost))
                assert missed.cause == "capped" or len(entered) == missed.capacity
                causes[missed.cause] += 1
            others = set(re.findall(r"\bt\d+\b", " ".join(found.sentences))) - {name}
            assert not others
    assert causes.keys() == {"taken", "capped", "too_small"}


def test_the_manuals_example_is_what_it_says():
    told = explain(export_of(json.loads(blocks(MECHANISMS_PAGE, "json")[1])), "dogs").sentences
    assert "\n".join(told) in (DOCS / "audit.md").read_text("utf-8")


def test_a_task_that_lost_every_draw_is_told_so_and_only_the_operator_to_whom():
    tasks = [{"requester": "big", "count": 7}, {"priority": 9}]
    terms = {"mechanism": "tam-share", "seed": 1, "requesters": {"big": {"share": 10**6}}}
    export = export_of(round_of([{}] * 7, tasks, **terms))
    assert explain(export, "t1").sentences[-2:] == [
        "Worker w4 had 1 place. Its requester lost the draw.",
        "It would also rather have had 2 other workers. For their places its requester lost "
        "2 draws.",
    ]
    assert explain(export, "t1", everything=True).sentences[-1].endswith("winners were from t0.")
