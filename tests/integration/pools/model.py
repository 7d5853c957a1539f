"""A pool in plain Python, with no queues: each round looks at the whole backlog."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from tam_pipeline import solve
from tam_pipeline.mechanisms.tam_share.tickets import best_ticket, place_key, requester_keys

OPEN = ("offered", "accepted")
HOLDING = (*OPEN, "completed", "approved")
TAKEN = (*HOLDING, "rejected")


@dataclass
class Offer:
    task: str
    item: int
    worker: str
    state: str = "offered"
    answer: object = None
    taken_back: bool = field(default=False, compare=False)
    excused: bool = field(default=False, compare=False)


@dataclass
class Model:
    terms: dict
    workers: dict = field(default_factory=dict)  # in order of joining
    lasting: dict = field(default_factory=dict)  # worker -> quota and block
    tasks: dict = field(default_factory=dict)
    withdrawn: set = field(default_factory=set)
    offers: list = field(default_factory=list)
    started: set = field(default_factory=set)  # of (task, item)
    overlaps: dict = field(default_factory=dict)  # of the items that have their own

    def add_worker(self, worker):
        self.workers[worker["id"]] = {"available": True}
        self.update_worker(worker["id"], **worker)

    def update_worker(self, name, /, **changes):
        self.workers[name] |= changes
        lasting = self.lasting.setdefault(name, {"quota": None, "blocked": False})
        lasting |= {field: changes[field] for field in lasting if field in changes}
        if lasting["blocked"]:
            self._cancel(offer for offer in self.offers if offer.worker == name)

    def remove_worker(self, name):
        del self.workers[name]
        self._cancel(offer for offer in self.offers if offer.worker == name)

    def withdraw(self, name):
        self.withdrawn.add(name)
        self._cancel(offer for offer in self.offers if offer.task == name)

    def expire(self, offer):
        offer.state = "expired"
        if not offer.excused:
            self.workers[offer.worker]["available"] = False

    def offer(self, offer):
        self.offers.append(offer)
        self.started.add((offer.task, offer.item))

    def of_worker(self, name, states):
        return [each for each in self.offers if each.worker == name and each.state in states]

    def load(self, name):
        return sum(self.tasks[each.task].get("workload", 1) for each in self.of_worker(name, OPEN))

    def quota_left(self, name):
        quota = self.lasting[name]["quota"]
        return math.inf if quota is None else quota - len(self.of_worker(name, TAKEN))

    def room(self, name):
        worker = self.workers.get(name)
        if not worker or not worker["available"] or self.lasting[name]["blocked"]:
            return 0
        return max(0, worker["capacity"] - self.load(name)) if self.quota_left(name) > 0 else 0

    def record(self, name):
        counts = {
            state: sum(
                not each.excused or state != "expired" for each in self.of_worker(name, [state])
            )
            for state in ("completed", "approved", "rejected", "declined", "expired")
        }
        return counts | {"completed": counts["completed"] + counts["approved"] + counts["rejected"]}

    def of_item(self, task, item):
        return [offer for offer in self.offers if (offer.task, offer.item) == (task["id"], item)]

    def overlap(self, task, item):
        return self.overlaps.get((task["id"], item), task["overlap"])

    def missing(self, task, item):
        held = sum(offer.state in HOLDING for offer in self.of_item(task, item))
        return max(0, self.overlap(task, item) - held)

    def unfilled(self, task):
        return sum(self.missing(task, item) for item in range(1, task["count"] + 1))

    def waiting_items(self, task):
        items = () if task["id"] in self.withdrawn else range(1, task["count"] + 1)
        return [item for item in items if self.missing(task, item)]

    def open_offers(self, task):
        return sum(each.task == task["id"] and each.state in OPEN for each in self.offers)

    def state(self, task):
        if task["id"] in self.withdrawn:
            return "withdrawn"
        if self.waiting_items(task):
            return "waiting"
        return "assigned" if self.open_offers(task) else "completed"

    def may_take(self, name, task, item):
        listed = task.get("preferences", "*")
        if "ranking" in task:
            listed = [name for rank in task["ranking"] for name in rank]
        had = [each for each in self.of_item(task, item) if each.worker == name]
        taken = sum(each.task == task["id"] for each in self.of_worker(name, TAKEN))
        return (
            self.room(name) >= task.get("workload", 1)
            and not task.get("paused")
            and not self.terms.get("paused")
            and (listed == "*" or name in listed)
            and task.get("requires", {}).items() <= self.workers[name]["attributes"].items()
            and name not in task.get("exclude", ())
            and not any(each.state in (*TAKEN, "declined") or each.taken_back for each in had)
            and taken < (task.get("max_per_worker") or math.inf)
        )

    def offerable(self):
        """Returns each item that someone could take, with those workers, in order of listing."""
        return [
            (task, item, takers)
            for task in self.tasks.values()
            for item in sorted(
                self.waiting_items(task), key=lambda item: (task["id"], item) not in self.started
            )
            if (takers := [name for name in self.workers if self.may_take(name, task, item)])
        ]

    def plan(self, seed, first=()):
        """Returns the offers of a round with the whole backlog. Those `first` win ties."""
        if self.terms["mechanism"] == "tam-share":
            return replace(self, offers=list(self.offers))._draw(seed)
        items = [self._as_task(*each) for each in self.offerable()]
        names = [f"{task}/{item}" for task, item in first]
        items.sort(key=lambda each: names.index(each["id"]) if each["id"] in names else len(names))
        if not items:
            return []
        workers = [
            {"id": name, "effort": worker["effort"], "capacity": room}
            for name, worker in self.workers.items()
            if (room := self.room(name))
        ]
        for worker in workers if not items[0]["workload"] else ():
            worker["capacity"] = min(worker["capacity"], self.quota_left(worker["id"]))
        round_ = {"mechanism": self.terms["mechanism"], "priority": "first", "seed": seed}
        result = solve(round_ | {"tasks": items, "workers": workers})
        pairs = ((*pair.task.split("/"), pair.worker) for pair in result.assignments)
        return [Offer(task, int(item), worker) for task, item, worker in pairs]

    def _draw(self, seed):
        """The contract of tam-share, step by step."""
        known = len(self.offers)
        listed = [(task, item) for task, item, _ in self.offerable()]
        listed.sort(key=lambda pair: (-(pair[0].get("priority") or 0), -self._difficulty(pair[0])))
        for name in sorted(self.workers, key=lambda name: -self.workers[name]["effort"]):
            for number in range(1, int(self.room(name)) + 1):
                wanting = [
                    (t, i) for t, i in listed if self.missing(t, i) and self.may_take(name, t, i)
                ]
                if not wanting:
                    break
                requesters = [task.get("requester", "") for task, _ in wanting]
                shares = [
                    self.terms.get("requesters", {}).get(each, {}).get("share", 1)
                    for each in requesters
                ]
                place = place_key(seed, name, number)
                winner = requesters[
                    best_ticket(place, requester_keys(requesters), np.array(shares))
                ]
                task, item = wanting[requesters.index(winner)]
                self.offers.append(Offer(task["id"], item, name))
        return self.offers[known:]

    def _difficulty(self, task):
        return self.terms["task_types"][task["type"]] if "type" in task else task["difficulty"]

    def _as_task(self, task, item, takers):
        written = {
            "id": f"{task['id']}/{item}",
            "overlap": self.missing(task, item),
            "difficulty": self._difficulty(task),
            "workload": task.get("workload"),
        }
        if "ranking" not in task:
            return written | {"preferences": takers}
        ranks = [[name for name in rank if name in takers] for rank in task["ranking"]]
        return written | {"ranking": ranks}

    def _cancel(self, offers):
        for offer in offers:
            if offer.state in OPEN:
                offer.state = "cancelled"
