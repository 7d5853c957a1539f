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
    *_, completed, _, menus = shell("".join(steps), api.deployment)
    assert (completed["state"], completed["metadata"]) == ("completed", {"folder": "cats/"})
    assert menus["reason"] == "too_few_accepted"

    process, url = start_back_end(api.deployment)
    *_, work = shell(web, api.deployment, BACKEND=url)
    assert {offer["task"] for offer in work} == {"rita/signs"}
    process.kill()


def test_the_back_end_loses_nothing_when_it_is_killed_halfway(api):
    def call(user, method, path, **options):
        return web.request(method, url + path, headers={"X-User": user}, **options)

    def label(user, step):
        work = call(user, "GET", "/work").json()[0]
        assert call("rita", "POST", f"/work/{work['id']}/{step}").status_code == 404
        return call(user, "POST", f"/work/{work['id']}/{step}").json()

    job = {"items": 3, "labels_per_item": 2, "language": "hu"}
    with httpx.Client(trust_env=False, timeout=60) as web:
        process, url = start_back_end(api.deployment)
        call("rita", "PUT", "/jobs/menus", json=job)
        for user in ("cy", "di"):
            call(user, "PUT", "/profile", json={"languages": ["hu"]})
        done = [label("cy", "complete"), label("di", "complete")]
        held = label("cy", "accept")

        process.kill()
        process, url = start_back_end(api.deployment)
        assert call("rita", "PUT", "/jobs/menus", json=job).json()["duplicate"]
        assert call("rita", "PUT", "/jobs/menus", json=job | {"items": 4}).status_code == 409
        assert call("cy", "GET", "/work").json()[0] == held
        done += [label(user, "complete") for user in ("cy", "di") * 2]
        assert call("rita", "GET", "/jobs/menus").json()["state"] == "completed"
        process.kill()
    assert sorted((each["item"], each["worker"]) for each in done) == [
        (item, user) for item in (1, 2, 3) for user in ("cy", "di")
    ]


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
