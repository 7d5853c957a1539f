"""A worker who changes while a round is being chosen keeps a pair if they still meet its rule."""

import itertools
import json

from tam_pipeline.ledger import scripts
from tam_pipeline.pools.choosing.candidates import Accepts, Candidates, FreeWorker
from tests.support.pools import ManualPool, places

VALUES = [None, "1", 1, 1.5, 2, True, False, [], [1], ["1", 2], [True, "a"]]
WANTED = [*VALUES[1:], {"min": 1}, {"max": 1.5}, {"min": 1.5, "max": 2}, {"all": []}, {"all": [1]}]
WANTED += [{"all": ["1", 2]}, {"all": [2], "min": 2}]
PLACES = [(0, 0), (0, 0.009), (0, 179.999), (0, -179.999), (90, 0), (89.995, 77), (-50.1, 8.6)]


def test_only_a_worker_who_no_longer_meets_the_rule_loses_the_pair(deployment):
    pool = ManualPool(deployment)
    here = {"attributes": {"skill": 1}, "location": {"lat": 50, "lon": 8}}
    pool.add_workers({"id": name} | here for name in ("stays", "leaves"))
    rules = {"requires": {"skill": 1}, "near": {"lat": 50, "lon": 8, "km": 5}}
    pool.add_task({"id": "t", "count": 2} | rules)

    def move():
        pool.update_worker("stays", location={"lat": 50.01, "lon": 8}, attributes={"mood": "ok"})
        pool.update_worker("leaves", location={"lat": 51, "lon": 8})

    pool.run_round(meanwhile=move)
    assert places(pool.assignments()) == [("t", 1, "stays")]


def test_the_scripts_judge_a_rule_as_rounds_do(shared_server):
    script = scripts.library("pools/rules") + (
        "return meets_rules(cjson.decode(ARGV[1]), cjson.decode(ARGV[2])) and 1 or 0"
    )
    points = [{"lat": lat, "lon": lon} for lat, lon in PLACES]
    profiles = [{"attributes": {"a": value}} for value in VALUES[1:]] + [{}]
    profiles += [{"location": point} for point in points]
    rules = [{"requires": {"a": wanted}} for wanted in WANTED]
    rules += [{"near": point | {"km": km}} for point in points for km in (0, 1, 1.001, 20_016)]
    verdicts = set()
    for profile, rule in itertools.product(profiles, map(json.dumps, rules)):
        text = json.dumps({"id": "w"} | profile)
        meets = len(
            Candidates({"w": FreeWorker(1, 1, 1, text)}).match(Accepts(rule, frozenset()), 0)
        )
        assert shared_server.redis.eval(script, 0, text, rule) == meets, (text, rule)
        verdicts.add(meets)
    assert verdicts == {0, 1}
