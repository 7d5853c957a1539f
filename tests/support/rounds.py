"""Small rounds for tests of the queue, and a way to solve them with no Celery worker."""

from tam_pipeline import solve
from tam_pipeline.ledger.values import new_token
from tam_pipeline.rounds.store.leases import Solved
from tam_pipeline.solving import solve_as


def small_round(round_id, **fields):
    """A round whose coin matters: greedy-value gives 3 and greedy-density 4."""
    return {
        "id": round_id,
        "workers": [{"id": "w", "capacity": 2}],
        "tasks": [
            {"id": "big", "difficulty": 3, "workload": 2, "preferences": ["w"]},
            {"id": "a", "difficulty": 2, "workload": 1, "preferences": ["w"]},
            {"id": "b", "difficulty": 2, "workload": 1, "preferences": "*"},
        ],
        **fields,
    }


def large_round(round_id, size=30_000):
    """A round whose input and result each take several chunks."""
    name = "{}-with-a-name-as-long-as-some-are-{:06}".format
    return {
        "id": round_id,
        "workers": [{"id": name("w", i), "effort": 1 + i % 7} for i in range(size)],
        "tasks": [{"id": name("t", i), "preferences": [name("w", i)]} for i in range(size)],
    }


def assert_is_what_solve_gives(result, round_):
    seed = result.audit.seed
    expected = solve(round_ | {"seed": seed}).model_dump()
    expected["audit"]["seed_source"] = result.audit.seed_source
    assert result.model_dump() == expected


def solved(leases, claims):
    def one(claim):
        round_ = leases.fetch(claim)()
        solution = solve_as(round_, claim.id, claim.seed, claim.seed_source)
        return Solved(claim, solution, 0.001, len(round_.task_ids), len(round_.worker_ids))

    return [one(claim) for claim in claims]


def drain(leases):
    """Claim, solve and commit in this process until no round waits."""
    while claims := leases.claim(token := new_token(), "the test"):
        leases.commit(token, solved(leases, claims))
