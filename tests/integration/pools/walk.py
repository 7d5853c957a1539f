"""Random steps, each taken on a real pool and on the model."""

import random
from collections import Counter
from dataclasses import asdict

import pytest

from tam_pipeline import Conflict
from tests.integration.pools.model import OPEN, TAKEN, Model, Offer
from tests.support.pools import ManualPool, Replay, item_named, places

NAMES = ["ada", "bo", "cy", "di", "ed"]
STEPS_FROM = {
    "accepted": OPEN,
    "declined": OPEN,
    "cancelled": OPEN,
    "completed": OPEN,
    "approved": ["completed"],
    "rejected": ["completed"],
}


class Walk:
    def __init__(self, deployment, seed, mechanism):
        self.dice = random.Random(seed)
        terms = {
            "mechanism": mechanism,
            "priority": self.dice.choice(["first", "fair", "fair"]),
            "task_types": {"easy": 1, "hard": 2},
        }
        self.draws = mechanism == "tam-share"
        self.workloads = mechanism not in ("tam-share", "tam-tier", "tam-in")
        if terms["priority"] == "fair" or self.draws:
            terms["requesters"] = {"acme": {"share": 3}}
        self.client = deployment.client
        self.pool, self.model = ManualPool(deployment, **terms), Model(terms)
        self.replay = Replay()
        self.entries = self.pool.new_entries()
        self.ids = []  # of the model's offers
        self.sent = {}  # tasks, as they were first sent

    def step(self, *more):
        steps = [self.send_worker, self.add_task, self.update_task, self.update_item] * 2
        steps += [self.respond] * 10 + [self.send_worker, self.update_worker, self.add_task] * 2
        self.dice.choice([*steps, self.remove_worker, self.withdraw, *more])()

    def send_worker(self):
        worker = self._some_of(self._worker_fields(), 0.1, "effort", "capacity", "attributes")
        worker = {"id": self.dice.choice(NAMES)} | {
            k: v for k, v in worker.items() if v is not None
        }
        assert self.pool.add_worker(worker).replaced == (worker["id"] in self.model.workers)
        self.model.add_worker(worker)

    def update_worker(self):
        if name := self._any(self.model.workers):
            changes = self._some_of(self._worker_fields(), 0.4)
            self.pool.update_worker(name, **changes)
            self.model.update_worker(name, **changes)

    def remove_worker(self):
        if name := self._any(self.model.workers):
            self.pool.remove_worker(name)
            self.model.remove_worker(name)

    def add_task(self):
        dice, some = self.dice, self.dice.sample(NAMES, 3)
        accepts = [
            {"preferences": "*"},
            {"preferences": "*", "exclude": some[:1]},
            {"preferences": sorted(some[: dice.randint(1, 3)])},
            {"preferences": "*"} if self.draws else {"ranking": [some[:1], sorted(some[1:])]},
            {"requires": {"language": "de"}},
        ]
        count = dice.choice([1, 1, 3, 6])
        task = {
            "id": f"t{len(self.model.tasks)}",
            **self._some_of(self._task_fields(), 0.3, "overlap"),
            **dice.choice([{"count": count}, {"inputs": [[n] for n in range(1, count + 1)]}]),
            **dice.choice([{}, {"requester": "acme"}, {"requester": "kim"}]),
            **dice.choice([{"difficulty": 1}] * 3 + [{"difficulty": 2}, {"type": "hard"}]),
            **dice.choice(accepts),
            **({"workload": dice.choice([0.5, 1, 2])} if self.workloads else {}),
        }
        assert not self.pool.add_task(task).duplicate
        self.sent[task["id"]], self.model.tasks[task["id"]] = task, task | {"count": count}

    def update_task(self):
        if name := self._changeable_task():
            changes = self._some_of(self._task_fields(), 0.4)
            self.pool.update_task(name, **changes)
            self.model.tasks[name] |= changes
            assert self.pool.add_task(self.sent[name]).duplicate

    def update_item(self):
        if name := self._changeable_task():
            item, overlap = (
                self.dice.randint(1, self.model.tasks[name]["count"]),
                self.dice.randint(0, 3),
            )
            self.pool.update_item(name, item, overlap=overlap)
            self.model.overlaps[name, item] = overlap
            self.model.started.add((name, item))

    def withdraw(self):
        tasks = self.model.tasks
        if name := self._any(
            name for name in tasks if self.model.state(tasks[name]) != "completed"
        ):
            self.pool.withdraw(name)
            self.model.withdraw(name)

    def run_paused_round(self):
        for paused in (True, False):
            self.model.terms["paused"] = paused
            self.pool.update(paused=paused)
            self.run_round()

    def respond(self):
        dice, offers = self.dice, self.model.offers
        state = dice.choice([*STEPS_FROM, "completed", "completed"])
        fitting = [n for n, offer in enumerate(offers) if offer.state in STEPS_FROM[state]]
        if (number := self._any(fitting if dice.random() < 0.9 else range(len(offers)))) is None:
            return
        offer, answer = offers[number], {"label": number} if number % 2 else None
        step = {
            "accepted": self.pool.accept,
            "declined": self.pool.decline,
            "cancelled": self.pool.cancel,
            "completed": lambda id_: self.pool.complete(id_, answer),
            "approved": self.pool.approve,
            "rejected": self.pool.reject,
        }[state]
        if offer.state in STEPS_FROM[state]:
            offer.state, offer.taken_back = state, state == "cancelled"
            offer.answer = answer if state == "completed" else offer.answer
        elif offer.state != state and (offer.state, state) != ("approved", "completed"):
            with pytest.raises(Conflict, match=f"(already|still) {offer.state}"):
                step(self.ids[number])
            return
        assert step(self.ids[number]).state == offer.state

    def time_out_offers(self):
        first = len(self.ids)
        self.pool.update(accept_within=0.001)
        if made := self.run_round():
            self.pool.pass_deadline(made[-1].expires_at)
        self.pool.update(accept_within=None)
        for offer in self.model.offers[first:]:
            self.model.expire(offer)

    def time_out_work(self):
        """By the pool's limit or by the task's own, unless the deadline is put off in time."""
        if (number := self._any_in("offered")) is None:
            return
        offer, id_, pool = self.model.offers[number], self.ids[number], self.pool
        offer.excused, extends = self.dice.random() < 0.5, self.dice.random() < 0.3
        limit = (
            (lambda **term: pool.update_task(offer.task, **term)) if offer.excused else pool.update
        )
        limit(complete_within=3600 if extends else 0.001)
        deadline, offer.state = pool.accept(id_).expires_at, "accepted"
        limit(complete_within=None)
        if extends:
            assert pool.extend(id_, 7200).expires_at > deadline
        else:
            pool.pass_deadline(deadline)
            self.model.expire(offer)

    def approve_by_itself(self):
        if (number := self._any_in("accepted")) is not None:
            self.pool.update(approve_after=0)
            self.pool.complete(self.ids[number], {"label": number} if number % 2 else None)
            self.pool.update(approve_after=None)
            self.pool.run_timers()
            offer = self.model.offers[number]
            offer.state, offer.answer = "approved", {"label": number} if number % 2 else None

    def run_round(self):
        """The offers must be those of a round with the whole backlog, and the round must verify."""
        rounds = self.pool.status().rounds
        self.pool.run_round()
        made = self.pool.assignments()[len(self.ids) :]
        assert self.pool.status().rounds == rounds + bool(made)
        assert bool(made) == bool(self.model.offerable())
        if made:
            export = self.client.export(made[0].round)
            winners = [item_named(task["id"]) for task in export["round"]["tasks"]]
            drawn = winners if self.model.terms["priority"] == "fair" else ()
            planned = places(self.model.plan(export["result"]["audit"]["seed"] or "any", drawn))
            if self.workloads and any(each["quota"] for each in self.model.lasting.values()):
                planned = [pair for pair in planned if pair[:2] in winners]  # it may end early
            assert sorted(places(made)) == sorted(planned)
            assert self.client._service.audit.verify(made[0].round).ok
        return self._take(made)

    def run_overtaken_round(self):
        """The pool changes between the result and its offers, which must each still be allowed."""
        rounds = self.pool.status().rounds
        self.pool.run_round(meanwhile=lambda: [(self.step(), self.check()) for _ in range(3)])
        self._take(self.pool.assignments()[len(self.ids) :])
        status, model = self.pool.status(), self.model
        for pair in (
            self.client.result(status.latest_rounds[0]).assignments
            if status.rounds > rounds
            else ()
        ):
            task, item = item_named(pair.task)
            if not model.tasks[task].get("paused"):
                model.started.add((task, item))

    def check(self):
        pool, model = self.pool, self.model
        assignments, tasks = pool.assignments(), model.tasks.values()
        assert [
            Offer(a.task, a.item, a.worker, a.state, a.answer) for a in assignments
        ] == model.offers
        assert all(
            a.input == ([a.item] if "inputs" in model.tasks[a.task] else None) for a in assignments
        )
        assert [(w.id, w.load, w.available, w.taken, asdict(w.record)) for w in pool.workers()] == [
            (
                name,
                model.load(name),
                worker["available"],
                len(model.of_worker(name, TAKEN)),
                model.record(name),
            )
            for name, worker in model.workers.items()
        ]
        assert [(task.state, task.places.unfilled) for task in pool.tasks()] == [
            (model.state(task), model.unfilled(task)) for task in tasks
        ]
        served = Counter(model.tasks[offer.task].get("requester") for offer in model.offers)
        assert Counter({each.requester: each.served for each in pool.requesters()}) == served
        status = pool.status()
        live = [task for task in tasks if model.state(task) in ("waiting", "assigned")]
        assert status.waiting_items == sum(map(len, map(model.waiting_items, tasks)))
        assert status.unfinished_places == sum(
            model.unfilled(t) + model.open_offers(t) for t in live
        )
        assert status.free_room == sum(map(model.room, model.workers))
        assert Counter(status.assignments) == Counter(offer.state for offer in model.offers)
        assert not status.failing, status.last_error
        for entry in next(self.entries):
            task, quota = model.tasks[entry.task], model.lasting[entry.worker]["quota"]
            overlap = model.overlap(task, entry.item)
            self.replay.add(entry, overlap, cap=task.get("max_per_worker"), quota=quota)
        assert self.replay.violations == []
        assert list(self.replay.latest.values()) == assignments

    def _take(self, made):
        for each in made:
            task = self.model.tasks[each.task]
            assert each.item in self.model.waiting_items(task)
            assert self.model.may_take(each.worker, task, each.item)
            self.model.offer(Offer(each.task, each.item, each.worker))
            self.ids.append(each.id)
        return made

    def _worker_fields(self):
        dice = self.dice
        return {
            "effort": dice.choice([1, 1, 2]),
            "capacity": dice.choice([1, 2.5, 4] if self.workloads else [1, 2, 3, 4]),
            "available": dice.random() < 0.9,
            "attributes": {"language": dice.choice(["de", "de", "fr"])},
            "quota": dice.choice([None, dice.randint(2, 12)]),
            "blocked": dice.random() < 0.15,
        }

    def _task_fields(self):
        dice = self.dice
        fields = {"overlap": dice.choice([1, 1, 2, 3]), "paused": dice.random() < 0.3}
        if self.draws:
            fields |= {
                "priority": dice.randint(-1, 1),
                "max_per_worker": dice.choice([None, 1, 1, 2]),
            }
        return fields

    def _some_of(self, fields, chance, *always):
        return {k: v for k, v in fields.items() if k in always or self.dice.random() < chance}

    def _changeable_task(self):
        return self._any(name for name in self.model.tasks if name not in self.model.withdrawn)

    def _any_in(self, state):
        return self._any(n for n, offer in enumerate(self.model.offers) if offer.state == state)

    def _any(self, choices):
        return self.dice.choice(list(choices) or [None])
