"""The metrics, and the alert rules that read them."""

import re
import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.archiving import ArchivedDeployment
from tests.support.http_server import Server, problem
from tests.support.pools import ManualPool
from tests.support.processes import ROOT, TAM, free_port, wait_until
from tests.support.rounds import small_round

RULES = (ROOT / "deploy/alerts.yml").read_text()


def scrape(server):
    """Each value by its name, or by its name and its labels' values."""
    families = text_string_to_metric_families(server.get("/metrics").text)
    return {
        (sample.name, *sample.labels.values()) if sample.labels else sample.name: sample.value
        for family in families
        for sample in family.samples
    }


def scrape_after_going_back(server, deployment):
    url = f"sqlite:///{deployment.folder}/archive.db"
    with closing(ArchivedDeployment(deployment.server, deployment.folder, url)) as archived:
        archiver = archived.new_archiver()
        archiver._step()
        deployment.redis.delete("tam:archive")
        archiver._step()
    return scrape(server)


def test_the_metrics_follow_a_deployment_into_all_that_the_alerts_look_for(new_server, deploy):
    deployment = deploy(new_server(maxmemory="100mb").start())
    deployment.redis.xgroup_create("tam:results", "billing", "0", mkstream=True)
    with Server(deployment) as server:
        for round_id in ("solved", "crash", "unwanted"):
            server.post("/rounds", json=small_round(round_id, mechanism="greedy-density"))
        server.delete("/rounds/unwanted")
        server.put("/pools/idle")
        deployment.redis.config_set("maxmemory-policy", "allkeys-lru", "appendonly", "no")
        waiting = scrape(server)
        assert waiting["tam_rounds", "queued"] == 2
        assert waiting["tam_queue_age_seconds"] > 0
        assert waiting["tam_celery_workers"] == 0
        assert waiting["tam_group_holds_results", "billing"] == 0

        deployment.start_faulty_worker(TAM_RETENTION="0.001")
        server.result("solved")
        failure = problem(server.get("/rounds/crash/result?wait=50"), 409, "round-failed")
        assert failure["state"] == "failed"
        wait_until(lambda: scrape(server)["tam_group_holds_results", "billing"])
        deployment.redis.config_set("maxmemory-policy", "noeviction", "maxmemory", 1)
        ended = scrape(server)
        deployment.redis.config_set("maxmemory", 0, "appendonly", "yes", "min-replicas-to-write", 1)
        refusing = scrape(server)
        deployment.redis.config_set("min-replicas-to-write", 0)
        for entry in deployment.client.consume("billing", count=1):
            deployment.client.park("billing", entry, "no such account")
        database = f"postgresql://127.0.0.1:{free_port()}/down"
        deployment.start([*TAM, "archive"], TAM_ARCHIVE_URL=database)
        deployment.ledger.archiving.hold()
        wait_until(lambda: ("tam_warning", "archiver_fault") in scrape(server))
        behind = scrape(server)
        declared = set(re.findall(r"# TYPE (tam_pool_requester\w+)", server.get("/metrics").text))
        behind = scrape_after_going_back(server, deployment) | behind

    expected = {
        "tam_redis_up": 1,
        "tam_queue_age_seconds": 0,
        "tam_celery_workers": 1,
        "tam_rounds_accepted_total": 3,
        "tam_rounds_done_total": 1,
        "tam_rounds_failed_total": 1,
        "tam_rounds_cancelled_total": 1,
        "tam_requeues_total": 3,
        ("tam_group_lag", "billing"): 3,
        ("tam_value_total", "greedy-density"): 4,
        ("tam_value_total", "tam-ii"): 0,
        ("tam_solve_seconds_count", "greedy-density"): 1,
    }
    assert {key: ended[key] for key in expected} == expected
    assert ("tam_warning", "no_celery_worker") not in ended

    assert behind["tam_group_age_seconds", "tam-archive"] > 0
    assert behind["tam_group_last_error", "no such account", "billing", "results"] == 1

    served = waiting | ended | refusing | behind
    names = {key if isinstance(key, str) else key[0] for key in served} | declared
    assert set(re.findall(r"\btam_\w+", RULES)) <= names
    for code in "|".join(re.findall(r'code=~?"(.*?)"', RULES)).split("|"):
        assert code == "sentinel_minority" or served["tam_warning", code] == 1  # no Sentinels

    manual = set(re.findall(r"`(tam_\w+)", (ROOT / "docs/reference/http.md").read_text()))
    assert manual == {re.sub("_(bucket|count|sum)$", "", name) for name in names}


def test_requesters_have_few_series_in_which_their_names_stay_text(new_server, deploy):
    deployment = deploy(new_server(maxmemory="100mb").start())
    awkward, anyone = 'a"} 1\ntam_redis_up{b="\\', {"preferences": "*"}
    pool = ManualPool(deployment, mechanism="tam-tier", requesters={"hard": {"share": 3}})
    pool.add_worker({"id": "ada", "capacity": 2})
    pool.add_task({"id": "hard", "requester": "hard", "count": 50, "difficulty": 2} | anyone)
    pool.add_task({"id": "awkward", "requester": awkward, "count": 40} | anyone)
    pool.add_tasks({"id": n, "requester": f"r{n}"} | anyone for n in range(96))
    pool.complete(pool.offers()[0])
    (outranked,) = deployment.redis.keys("tam:pool:*:outranked")
    deployment.redis.zincrby(outranked, -3600e6, awkward)
    with Server(deployment) as server:
        served = scrape(server)
        deployment.redis.zincrby(outranked.replace(b"outranked", b"spent"), 10**9, "hard")
        pool.run_round()
        pool.update(paused=True)
        paused = scrape(server)

    expected = {
        ("tam_pool_completed_total", "labels"): 1,
        ("tam_pool_unfinished_places", "labels"): 185,
        ("tam_pool_paused", "labels"): 0,
        ("tam_pool_requester_waiting_items", "labels", "hard"): 48,
        ("tam_pool_requester_unfinished_places", "labels", "hard"): 49,
        ("tam_pool_requester_served_total", "labels", "hard"): 2,
        ("tam_pool_requester_completed_total", "labels", "hard"): 1,
        ("tam_pool_requester_share", "labels", "hard"): 3,
        ("tam_pool_requester_share_fraction", "labels", "hard"): 0.03,
        ("tam_pool_requester_waiting_items", "labels", awkward): 40,
        ("tam_pool_requester_outranked", "labels", awkward): 1,
    }
    assert {key: served[key] for key in expected} == expected
    assert sum(key[0].startswith("tam_pool_requester") for key in served) == 6 * 20 + 1
    assert paused["tam_pool_paused", "labels"] == 1
    assert paused["tam_pool_requester_held_back", "labels", "hard"] == 1


@pytest.mark.skipif(not shutil.which("promtool"), reason="there is no promtool on PATH")
def test_each_alert_fires_when_it_should_and_only_then():
    command = ["promtool", "test", "rules", Path(__file__).with_name("alerts_test.yml")]
    outcome = subprocess.run(command, capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr
