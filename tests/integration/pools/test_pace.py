"""A pool's present pace, and its requesters compared."""

import pytest

from tests.support.pools import ManualPool

ANYONE = {"preferences": "*"}


@pytest.mark.parametrize(
    ("completions", "total", "minutes"),
    [
        pytest.param(dict.fromkeys(range(1, 5), 10), 40, 4, id="a newcomer"),
        pytest.param({age: 5 if age < 10 else 900 for age in range(1, 50)}, 45, 9, id="slowed"),
        pytest.param(dict.fromkeys(range(5, 55, 5), 1), 10, 50, id="sparse"),
        pytest.param(dict.fromkeys(range(40, 50), 100), 100, 40, id="stalled"),
        pytest.param({70: 100}, 0, 1, id="idle"),
    ],
)
def test_the_pace_is_that_of_the_latest_minutes_with_enough_work(
    deployment, completions, total, minutes
):
    pool = ManualPool(deployment)
    pool.add_task({"id": "t", "requester": "acme"} | ANYONE)
    since = pool.invent_history({"acme": completions}) - 60 * minutes

    earliest = deployment.redis.time()[0]
    pace, (acme,) = deployment.client._service.pools.pace(pool.name), pool.requesters()
    latest = deployment.redis.time()[0] + 1
    for per_hour in (pace.completed_per_hour, acme.completed_per_hour):
        least, most = (round(3600 * total / (now - since), 2) for now in (latest, earliest))
        assert least <= per_hour <= most


def test_shares_are_compared_among_those_who_have_items_that_could_be_offered(deployment):
    shares = {"big": {"share": 3}, "paused": {"share": 5}, "absent": {"share": 7}}
    pool = ManualPool(deployment, requesters=shares)
    pool.add_tasks(
        [
            {"id": "a", "requester": "big", "count": 2} | ANYONE,
            {"id": "b", "requester": "paused", "count": 9, "paused": True} | ANYONE,
            {"id": "c", "count": 5} | ANYONE,
        ]
    )

    def fractions():
        largest = deployment.client._service.pools.largest_backlogs(pool.name, 3)
        assert {each.requester for each in largest} == {None, "big", "paused"}
        return [(each.requester, each.share_fraction) for each in largest]

    assert fractions() == [(None, 0.25), ("big", 0.75), ("paused", None)]
    pool.update_task("b", paused=False)
    pool.withdraw("c")
    assert fractions() == [("paused", 0.625), ("big", 0.375), (None, None)]
