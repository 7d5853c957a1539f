"""Random steps on a real pool and on a plain model, which must agree after each one.

Set POOL_SEEDS for a longer search, here and in test_selection.py.
"""

import os
import random
from collections import Counter
from types import SimpleNamespace

import pytest

from tam_pipeline import Conflict
from tam_pipeline.pools.choosing.names import find_item
from tests.integration.pools.model import OPEN, Model, Offer
from tests.support.pools import ManualPool, Replay, places

NAMES = ["ada", "bo", "cy", "di", "ed"]
MECHANISMS = ["tam-tier", "tam-in", "tam-nn", "tam-tier", "greedy-density", "greedy-value"]
SEEDS = range(int(os.environ.get("POOL_SEEDS", len(MECHANISMS))))
STEPS = 150


class Walk:
    def __init__(self, deployment, seed):
        self.dice = random.Random(seed)
        terms = {
            "mechanism": MECHANISMS[seed % len(MECHANISMS)],
            "priority": "first" if seed % 4 == 3 else "fair",
            "task_types": {"easy": 1, "hard": 2},
        }
        if terms["priority"] == "fair":
            terms["requesters"] = {"acme": {"share": 3}}
        self.workloads = terms["mechanism"] not in ("tam-tier", "tam-in")
        self.client = deployment.client
        self.pool, self.model = ManualPool(deployment, **terms), Model(terms)
        self.replay = Replay()
        self.entries = self.pool.new_entries()
        self.ids = []  # of the model's offers

    def step(self, *more):
        steps = [self.send_worker] * 4 + [self.add_task] * 4 + [self.answer] * 8
        self.dice.choice([*steps, self.remove_worker, self.withdraw, *more])()

    def send_worker(self):
        dice = self.dice
        worker = {
            "id": dice.choice(NAMES),
            "effort": dice.choice([1, 1, 2]),
            "capacity": dice.choice([1, 2.5, 4] if self.workloads else [1, 1, 2, 3]),
            "available": dice.random() < 0.9,
            "attributes": {"language": dice.choice(["de", "de", "fr"])},
        }
        assert self.pool.add_worker(worker).replaced == (worker["id"] in self.model.workers)
        self.model.add_worker(worker)

    def remove_worker(self):
        if self.model.workers:
            name = self.dice.choice(list(self.model.workers))
            self.pool.remove_worker(name)
            self.model.remove_worker(name)

    def add_task(self):
        dice, some = self.dice, self.dice.sample(NAMES, 3)
        task = {
            "id": f"t{len(self.model.tasks)}",
            "count": dice.choice([1, 1, 2, 4]),
            "overlap": dice.choice([1, 1, 2, 3]),
            **dice.choice([{}, {"requester": "acme"}, {"requester": "kim"}]),
            **dice.choice([{"difficulty": 1}] * 3 + [{"difficulty": 2}, {"type": "hard"}]),
            **dice.choice(
                [
                    {"preferences": "*"},
                    {"preferences": "*", "exclude": some[:1]},
                    {"preferences": sorted(some[: dice.randint(1, 3)])},
                    {"ranking": [some[:1], sorted(some[1:])]},
                    {"requires": {"language": "de"}},
                ]
            ),
            **({"workload": dice.choice([0.5, 1, 2])} if self.workloads else {}),
        }
        assert not self.pool.add_task(task).duplicate
        assert self.pool.add_task(task).duplicate
        self.model.add_task(task)

    def withdraw(self):
        tasks = self.model.tasks
        if live := [name for name in tasks if self.model.state(tasks[name]) != "completed"]:
            name = self.dice.choice(live)
            self.pool.withdraw(name)
            self.model.withdraw(name)

    def answer(self):
        if not self.ids:
            return
        numbers = self._open() if self.dice.random() < 0.9 else []
        number = self.dice.choice(numbers or range(len(self.ids)))
        pool, offer = self.pool, self.model.offers[number]
        steps = {"accepted": pool.accept, "declined": pool.decline, "completed": pool.complete}
        state = self.dice.choice([*steps, "completed"])
        if offer.state in (*OPEN, state):
            assert steps[state](self.ids[number]).state == state
            offer.state = state
        else:
            with pytest.raises(Conflict, match=f"already {offer.state}"):
                steps[state](self.ids[number])

    def time_out_offers(self):
        first = len(self.ids)
        self.pool.update(accept_within=0.001)
        made = self.run_round()
        if made:
            self.pool.pass_deadline(made[-1].expires_at)
        self.pool.update(accept_within=None)
        for offer in self.model.offers[first:]:
            self.model.expire(offer)

    def time_out_work(self):
        if offered := [n for n in self._open() if self.model.offers[n].state == "offered"]:
            self.pool.update(complete_within=0.001)
            self.pool.pass_deadline(self.pool.accept(self.ids[offered[0]]).expires_at)
            self.pool.update(complete_within=None)
            self.model.expire(self.model.offers[offered[0]])

    def run_round(self):
        """The offers must be those of a round with the whole backlog."""
        rounds = self.pool.status().rounds
        self.pool.run_round()
        made = self.pool.assignments()[len(self.ids) :]
        planned = self.model.plan((made and self.client.result(made[0].round).audit.seed) or "any")
        assert sorted(places(made)) == sorted(places(planned))
        assert self.pool.status().rounds == rounds + bool(made)
        return self._take(made)

    def run_overtaken_round(self):
        """The pool changes between the result and its offers, which must each still be allowed."""
        self.pool.run_round(meanwhile=lambda: [self.step() for _ in range(4)])
        self._take(self.pool.assignments()[len(self.ids) :])

    def check(self):
        pool, model = self.pool, self.model
        assignments = pool.assignments()
        assert [Offer(a.task, a.item, a.worker, a.state) for a in assignments] == model.offers
        assert [(w.id, w.load, w.available) for w in pool.workers()] == [
            (name, model.load(name), worker["available"]) for name, worker in model.workers.items()
        ]
        assert {task.id: task.state for task in pool.tasks()} == {
            name: model.state(task) for name, task in model.tasks.items()
        }
        assert {each.requester: each.served for each in pool.requesters()} == model.served
        status = pool.status()
        assert status.waiting_items == sum(map(len, map(model.waiting_items, model.tasks.values())))
        assert status.free_room == sum(map(model.room, model.workers))
        assert Counter(status.assignments) == Counter(offer.state for offer in model.offers)
        for entry in next(self.entries):
            self.replay.add(entry, overlap=model.tasks[entry.task]["overlap"])
        assert self.replay.violations == []
        assert list(self.replay.latest.values()) == assignments

    def _take(self, made):
        started = self.model.started
        for round_id in self.pool.status().latest_rounds[:1]:
            for task, item in (find_item(p.task) for p in self.client.result(round_id).assignments):
                started[task] = max(item, started.get(task, 0))
        for each in made:
            task = self.model.tasks[each.task]
            assert each.item in self.model.waiting_items(task)
            assert self.model.may_take(each.worker, task, each.item)
            self.model.offer(Offer(each.task, each.item, each.worker))
            self.ids.append(each.id)
        return made

    def _open(self):
        return [n for n, offer in enumerate(self.model.offers) if offer.state in OPEN]


def test_the_replay_notices_each_broken_promise():
    replay = Replay()
    for number, (item, worker, state) in enumerate(
        [(1, "ada", "offered"), (1, "ada", "offered"), (1, "bo", "offered"), (2, "cy", "accepted")]
    ):
        entry = SimpleNamespace(id=number, task="t", item=item, worker=worker, state=state)
        replay.add(entry, overlap=1, capacity=1)
    kinds = ["the same worker again", "overbooked", "past the overlap", "out of order"]
    assert [kind for kind, _ in replay.violations] == kinds


@pytest.mark.parametrize("seed", SEEDS)
def test_a_pool_follows_the_model_through_random_steps(deployment, seed):
    walk = Walk(deployment, seed)
    rounds = [walk.run_round] * 5 + [walk.run_overtaken_round] * 2
    for _ in range(STEPS):
        walk.step(*rounds, walk.time_out_offers, walk.time_out_work)
        walk.check()
    assert walk.ids

    while walk.run_round():
        pass
    assert not walk.pool.status().round_due

    # Once all is over and past its retention, only the pool's terms and workers are left.
    for name, task in walk.model.tasks.items():
        if walk.model.state(task) != "completed":
            walk.pool.withdraw(name)
    walk.pool.run_timers(retention=0, early=True)
    lasting = {"terms", "task-types", "shares", "workers", "joined", "free", "rounds"}
    assert set(walk.pool.keys()) <= lasting
