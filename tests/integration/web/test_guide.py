"""The code in the docs on HTTP, open rounds and pools, and the example back-end."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from tam_pipeline import InvalidInput
from tests.support.processes import ROOT, wait_until


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def shell(script, deployment, folder=ROOT, **variables):
    """The JSON values that a script prints."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = deployment.env(PATH=path, no_proxy="*", **variables)
    run = subprocess.run(["sh", "-ec", script], capture_output=True, text=True, env=env, cwd=folder)
    assert run.returncode == 0, run.stderr
    values, rest = [], run.stdout
    while rest := rest.lstrip():
        value, end = json.JSONDecoder().raw_decode(rest)
        values.append(value)
        rest = rest[end:]
    return values


def test_the_first_example_of_the_api_gives_a_result(api):
    receipt, result = shell(blocks("reference/http.md", "sh")[0], api.deployment, API=api.url)
    assert result["id"] == receipt["id"]
    assert result["assignments"]


def test_the_commands_of_an_open_round_end_in_a_proof(api, tmp_path):
    *_, result, verdict = shell(
        blocks("how-to/run-an-open-round.md", "sh")[0], api.deployment, tmp_path
    )
    assert result["assignments"] == [{"task": "essay", "worker": "ada", "value": 3}]
    assert (verdict["ok"], verdict["seed_source"]) == (True, "committed")


def start_back_end(deployment):
    command = [sys.executable, "-m", "uvicorn", "--app-dir", ROOT / "examples", "backend:app"]
    process = deployment.start([*command, "--port", 0])
    return process, wait_until(lambda: re.search(r"running on (\S+)", process.log), "it")[1]


def test_the_guide_to_pools_runs_from_top_to_bottom(api):
    *steps, web = blocks("how-to/run-a-pool.md", "sh")
    *_, approved, rejected, cats, bo, _, menus = shell("".join(steps), api.deployment)
    assert (approved["state"], approved["answer"]) == ("approved", {"label": "tabby"})
    assert (rejected["input"], rejected["reason"]) == ("2.jpg", "This is a cat.")
    assert (cats["state"], bo["record"]["rejected"]) in {("waiting", 1), ("assigned", 1)}
    assert menus["reason"] == "too_few_accepted"
    assert blocks("how-to/run-a-pool.md", "sql")[0] in blocks("how-to/query-the-archive.md", "sql")

    process, url = start_back_end(api.deployment)
    *_, work = shell(web, api.deployment, BACKEND=url)
    assert {offer["task"] for offer in work} == {"rita/signs"}
    process.kill()


def test_the_back_end_loses_no_answer_when_it_is_killed_halfway(api):
    def call(user, method, path, **options):
        return web.request(method, url + path, headers={"X-User": user}, **options)

    def work_a_little():
        """Of all their answers, one of cy's is wrong and one of di's is nonsense."""
        for work in pool.assignments(task="rita/menus", state="offered"):
            user, path = work.worker, f"/work/{work.id}/complete"
            label = {("cy", 1): "right", ("di", 2): "???"}.get((user, work.item), work.input)
            assert call("rita", "POST", path, json={"label": label}).status_code == 404
            given[work.id] = call(user, "POST", path, json={"label": label}).json()["answer"]

    pool, given = api.deployment.client.pool("labelling"), {}
    job = {"items": ["left", "right", "left"], "choices": ["left", "right"], "language": "hu"}
    with httpx.Client(trust_env=False, timeout=60) as web:
        process, url = start_back_end(api.deployment)
        for user in ("cy", "di"):
            call(user, "PUT", "/profile", json={"languages": ["hu"]})
        call("rita", "PUT", "/jobs/menus", json=job)
        assert [work["input"] for work in call("cy", "GET", "/work").json()] == ["left", "right"]
        work_a_little()
        process.kill()

        pool.update(accept_within=900)
        pool.add_worker({"id": "op"})
        for name, metadata in [("a", {"by": "hand"}), ("b", {"choices": ["x"], "labels": 1})]:
            pool.add_task({"id": name, "preferences": ["op"], "metadata": metadata})
            pool.complete(*pool.assignments(task=name, wait=60), "not an object")
        process, url = start_back_end(api.deployment)
        assert call("rita", "PUT", "/jobs/menus", json=job).json()["duplicate"]
        call("ed", "PUT", "/profile", json={"languages": ["hu"]})
        wait_until(
            lambda: (
                work_a_little() or len(pool.assignments(task="rita/menus", state="approved")) == 6
            )
        )
        labels = call("rita", "GET", "/jobs/menus/labels").json()
        wait_until(lambda: pool.worker("cy").record.rejected and pool.worker("ed").effort > 0.7)
        wait_until(lambda: pool.worker("cy").effort < pool.worker("ed").effort)
        signed_in = call("ed", "PUT", "/profile", json={"languages": ["hu", "fi"]}).json()
        process.kill()

    assert [(each["label"], each["votes"]) for each in labels] == [
        (item, 2) for item in job["items"]
    ]
    assert {work.id: work.answer for work in pool.assignments(task="rita/menus")} == given
    rejected = pool.assignments(state="rejected")
    assert sorted((work.worker, work.item) for work in rejected) == [
        ("cy", 1),
        ("di", 2),
        ("op", 1),
    ]
    assert signed_in["effort"] > 0.7
    assert (pool.task("rita/menus").state, pool.status().terms.accept_within) == ("completed", 900)


def test_leftover_tasks_enter_a_pseudonymous_round_once_their_ids_are_translated(api):
    workers = [{"id": "ada", "attributes": {"tag": "f3a9"}}]
    client, task = api.deployment.client, {"id": "t", "preferences": ["ada"]}
    notice = client.open_round({"workers": workers}, pseudonyms=True, publish=["tag"])
    with pytest.raises(InvalidInput):
        client.add(notice["id"], task)
    alias_of = {worker["attributes"]["tag"]: worker["id"] for worker in notice["workers"]}
    client.add(notice["id"], task | {"preferences": [alias_of["f3a9"]]})
    client.close_round(notice["id"])
    assert client.result(notice["id"]).assignments[0].worker == "ada"
