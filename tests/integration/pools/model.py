"""A pool in plain Python, with no queues: each round lists every item that someone could take."""

import math
from dataclasses import dataclass, field
from fractions import Fraction

from tam_pipeline import solve

OPEN = ("offered", "accepted")
HOLDING = (*OPEN, "completed")


@dataclass
class Offer:
    task: str
    item: int
    worker: str
    state: str = "offered"


@dataclass
class Model:
    terms: dict
    workers: dict = field(default_factory=dict)
    tasks: dict = field(default_factory=dict)
    stopped: dict = field(default_factory=dict)  # task -> "withdrawn" or "expired"
    offers: list = field(default_factory=list)
    started: dict = field(default_factory=dict)  # task -> the last item that a round gave a worker
    served: dict = field(default_factory=dict)
    unserved: set = field(default_factory=set)  # requesters with no offer since their pause
    latest_turn: Fraction = Fraction(0)

    def add_worker(self, worker):
        self.workers[worker["id"]] = {"available": True} | worker

    def remove_worker(self, name):
        del self.workers[name]
        self._cancel(offer for offer in self.offers if offer.worker == name)

    def add_task(self, task):
        requester = task.get("requester")
        own = [each for each in self.tasks.values() if each.get("requester") == requester]
        live = [each for each in own if self.state(each) in ("waiting", "assigned")]
        paused = not any(map(self.waiting_items, own))
        if paused or (requester in self.unserved and _kind(task) not in map(_kind, live)):
            caught_up = math.ceil(self.share(requester) * self.latest_turn)
            self.served[requester] = max(self.served.get(requester, 0), caught_up)
            self.unserved.add(requester)
        self.tasks[task["id"]] = task

    def withdraw(self, name):
        self.stopped[name] = "withdrawn"
        self._cancel(offer for offer in self.offers if offer.task == name)

    def expire(self, offer):
        offer.state = "expired"
        self.workers[offer.worker]["available"] = False

    def share(self, requester):
        return self.terms.get("requesters", {}).get(requester, {}).get("share", 1)

    def load(self, name):
        held = (offer for offer in self.offers if offer.worker == name and offer.state in OPEN)
        return sum(self.tasks[offer.task].get("workload", 1) for offer in held)

    def room(self, name):
        worker = self.workers.get(name)
        return max(0, worker["capacity"] - self.load(name)) if worker and worker["available"] else 0

    def workers_of(self, task, item, states):
        return [
            offer.worker
            for offer in self.offers
            if (offer.task, offer.item) == (task["id"], item) and offer.state in states
        ]

    def missing(self, task, item):
        return task["overlap"] - len(self.workers_of(task, item, HOLDING))

    def waiting_items(self, task):
        items = () if task["id"] in self.stopped else range(1, task["count"] + 1)
        return [item for item in items if self.missing(task, item)]

    def state(self, task):
        done = sum(each.task == task["id"] and each.state == "completed" for each in self.offers)
        if done == task["count"] * task["overlap"]:
            return "completed"
        return self.stopped.get(task["id"], "waiting" if self.waiting_items(task) else "assigned")

    def may_take(self, name, task, item):
        listed = task.get("preferences", "*")
        if "ranking" in task:
            listed = [name for rank in task["ranking"] for name in rank]
        return (
            self.room(name) >= task.get("workload", 1)
            and (listed == "*" or name in listed)
            and task.get("requires", {}).items() <= self.workers[name]["attributes"].items()
            and name not in task.get("exclude", ())
            and name not in self.workers_of(task, item, (*HOLDING, "declined"))
        )

    def plan(self, seed):
        """Returns the offers of a round that holds the whole backlog, in no order."""
        items = [
            self._as_task(task, item, takers)
            for task in self.tasks.values()
            for item in self._in_order(task)
            if (takers := [name for name in self.workers if self.may_take(name, task, item)])
        ]
        if not items:
            return []
        round_ = {
            "mechanism": self.terms["mechanism"],
            "priority": self.terms["priority"],
            "seed": seed,
            "tasks": items,
            "workers": [
                {"id": name, "effort": worker["effort"], "capacity": self.room(name)}
                for name, worker in self.workers.items()
                if self.room(name)
            ],
        }
        if self.terms["priority"] == "fair":
            round_["requesters"] = {
                str(name): {"share": self.share(name), "served": served}
                for name, served in self.served.items()
            }
        pairs = ((*pair.task.split("/"), pair.worker) for pair in solve(round_).assignments)
        return [Offer(task, int(item), worker) for task, item, worker in pairs]

    def offer(self, offer):
        requester = self.tasks[offer.task].get("requester")
        self.latest_turn = Fraction(self.served[requester], self.share(requester))
        self.served[requester] += 1
        self.unserved.discard(requester)
        self.offers.append(offer)

    def _in_order(self, task):
        """Started items go first, and those with the same history stay together."""
        alike, unstarted = {}, []
        for item in self.waiting_items(task):
            barred = frozenset(self.workers_of(task, item, (*HOLDING, "declined")))
            if item <= self.started.get(task["id"], 0):
                alike.setdefault((barred, self.missing(task, item)), []).append(item)
            else:
                unstarted.append(item)
        return [item for items in (*alike.values(), unstarted) for item in items]

    def _as_task(self, task, item, takers):
        types = self.terms["task_types"]
        written = {
            "id": f"{task['id']}/{item}",
            "requester": str(task.get("requester")),
            "overlap": self.missing(task, item),
            "difficulty": types[task["type"]] if "type" in task else task["difficulty"],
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


def _kind(task):
    names = ("preferences", "ranking", "requires", "exclude", "type", "workload")
    return [task.get(name) for name in names]
