"""The mechanisms as they are defined, slow and obvious. They share no code with the kernels."""

import hashlib
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction

ONE = 1_000_000


@dataclass(frozen=True)
class Case:
    """A round as plain lists, in millionths."""

    effort: list
    capacity: list
    difficulty: list
    workload: list
    overlap: list
    preferences: list
    priority: str = "first"
    seed: str = "0"
    ranks: list | None = None  # by task: None, or each accepted worker's rank
    count: list | None = None
    requester: list | None = None
    share: list | None = None
    served: list | None = None

    def rank(self, task, worker):
        return self.ranks[task][worker] if self.ranks and self.ranks[task] else 0

    def level(self, task, worker):
        """The lower, the more the task likes the worker."""
        return self.rank(task, worker), -self.effort[worker]

    @property
    def pairs(self):
        return [(task, worker) for task, them in enumerate(self.preferences) for worker in them]

    def value(self, pairs):
        return sum(self.difficulty[task] * self.effort[worker] for task, worker in pairs)


def written_out(case):
    """The case with a task for each item. The oracles below know nothing of batches."""
    tasks = [task for task, count in enumerate(case.count) for _ in range(count)]
    case = replace(case, requester=case.requester or range(len(case.count)), count=None)
    names = ("difficulty", "workload", "overlap", "preferences", "ranks", "requester")
    columns = {name: column for name in names if (column := getattr(case, name))}
    return replace(case, **{name: [columns[name][task] for task in tasks] for name in columns})


def turns(case):
    so_far = Counter(dict(enumerate(case.served or ())))
    for task, overlap in enumerate(case.overlap):
        requester = case.requester[task] if case.requester else task
        yield Fraction(so_far[requester], case.share[requester] if case.share else 1)
        so_far[requester] += overlap


def by_priority(case):
    """The tasks, from the highest priority to the lowest."""
    tasks = list(range(len(case.preferences)))
    if case.priority == "lottery":
        stream = hashlib.shake_256(f"tam-lottery:{case.seed}".encode()).digest(8 * len(tasks))
        return sorted(tasks, key=lambda task: stream[8 * task : 8 * task + 8])
    if case.priority == "fair":
        return sorted(tasks, key=list(turns(case)).__getitem__)
    return tasks if case.priority == "first" else tasks[::-1]


def largest_matching(pairs):
    """The paper's MBM: the size of a maximum matching, by Ford and Fulkerson."""
    accepted, holder = {}, {}
    for task, worker in pairs:
        accepted.setdefault(task, []).append(worker)

    def augment(task, seen):
        for worker in accepted[task]:
            if worker not in seen:
                seen.add(worker)
                if worker not in holder or augment(holder[worker], seen):
                    holder[worker] = task
                    return True
        return False

    return sum(augment(task, set()) for task in accepted)


def algorithm_1(case):
    numbered = by_priority(case)[::-1]
    sequence = [(task, worker) for task in numbered for worker in sorted(case.preferences[task])]
    remaining = list(sequence)
    size = largest_matching(sequence)
    for pair in sequence:
        if largest_matching([other for other in remaining if other != pair]) >= size:
            remaining.remove(pair)
    return sorted(remaining)


def merit(case, key):
    """How pairs compare: by key x effort, as in the paper, and then by our rule for ties."""
    rank = {task: place for place, task in enumerate(by_priority(case))}

    def of(pair):
        task, worker = pair
        effort = case.effort[worker]
        return key[task] * effort, key[task], -rank[task], effort, -worker

    return of


def algorithm_2(case):
    assignment = []
    for task, worker in sorted(case.pairs, key=merit(case, case.difficulty), reverse=True):
        if all(task != other and worker != theirs for other, theirs in assignment):
            assignment.append((task, worker))
    return sorted(assignment)


def algorithm_3(case, key=None):
    """With one change for overlap: a task's other pairs go once it has all that it wants."""
    merits = dict.fromkeys(case.pairs)
    merits.update(zip(merits, map(merit(case, key or case.difficulty), merits), strict=True))
    room, assignment, candidates = list(case.capacity), [], case.pairs
    while candidates:
        task, worker = max(candidates, key=merits.get)
        candidates.remove((task, worker))
        if room[worker] - case.workload[task] >= 0:
            room[worker] -= case.workload[task]
            assignment.append((task, worker))
            if sum(other == task for other, _ in assignment) == case.overlap[task]:
                candidates = [pair for pair in candidates if pair[0] != task]
    return sorted(assignment)


def algorithm_3_by_density(case):
    quantities = zip(case.difficulty, case.workload, strict=True)
    return algorithm_3(case, [Fraction(value / load) for value, load in quantities])


def algorithm_4(case):
    digit = hashlib.sha256(f"tam-nn:{case.seed}".encode()).hexdigest()[0]
    return algorithm_3(case) if digit in "01234567" else algorithm_3_by_density(case)


def serial_dictatorship(case, key, *, most_room_first=False):
    """The greedy mechanisms as they are defined for rankings."""
    room, assignment = list(case.capacity), []
    for task in sorted(by_priority(case), key=lambda task: -key[task]):
        fitting = [
            (case.level(task, worker), -room[worker] * most_room_first, worker)
            for worker in case.preferences[task]
            if room[worker] >= case.workload[task]
        ]
        for *_, worker in sorted(fitting)[: case.overlap[task]]:
            room[worker] -= case.workload[task]
            assignment.append((task, worker))
    return sorted(assignment)


def tier(case):
    """One of the assignments that tam-tier allows: only `levels_by_task` of it is fixed."""
    holders = [[] for _ in case.effort]

    def make_room(task, worker, seen):
        seen.add(worker)
        if len(holders[worker]) < case.capacity[worker] // ONE:
            return True
        for mover in [earlier for earlier in holders[worker] if earlier != task]:
            level = case.level(mover, worker)
            for other in case.preferences[mover]:
                allowed = other not in seen and case.level(mover, other) == level
                if allowed and mover not in holders[other] and make_room(task, other, seen):
                    holders[worker].remove(mover)
                    holders[other].append(mover)
                    return True
        return False

    for task in sorted(by_priority(case), key=lambda task: -case.difficulty[task]):
        got = 0
        for worker in sorted(case.preferences[task], key=lambda worker: case.level(task, worker)):
            if got < case.overlap[task] and make_room(task, worker, set()):
                holders[worker].append(task)
                got += 1
    return sorted((task, worker) for worker, tasks in enumerate(holders) for task in tasks)


def levels_by_task(case, pairs):
    return sorted((task, case.level(task, worker)) for task, worker in pairs)


def is_feasible(case, pairs):
    load, got = [0] * len(case.effort), [0] * len(case.preferences)
    for task, worker in pairs:
        load[worker] += case.workload[task]
        got[task] += 1
    return (
        pairs == sorted(set(pairs))
        and set(pairs) <= set(case.pairs)
        and all(used <= limit for used, limit in zip(load, case.capacity, strict=True))
        and all(used <= limit for used, limit in zip(got, case.overlap, strict=True))
    )


def optimum(case):
    """The most valuable of all feasible assignments, by trying them all."""
    assignments = [[]]
    for pair in sorted(case.pairs):
        assignments += [
            [*so_far, pair] for so_far in assignments if is_feasible(case, [*so_far, pair])
        ]
    return max(assignments, key=case.value)
