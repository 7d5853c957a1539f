"""The code in the docs on HTTP and open rounds, and the example back-end that it comes from."""

import asyncio
import json
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import httpx
import pytest

from examples.backend import WORKERS, Market
from tam_pipeline import AsyncClient, InvalidInput
from tests.support.processes import ROOT, wait_until
from tests.support.rounds import drain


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


def ask(task_id, workload, preferences):
    fields = {"type": "review", "workload": workload, "preferences": preferences}
    return fields | {"id": task_id, "requester": f"owner of {task_id}"}


def test_the_python_in_the_guide_is_that_of_the_example():
    source = (ROOT / "examples/backend.py").read_text()
    assert len(blocks("how-to/build-a-back-end.md", "python")) == 4
    for block in blocks("how-to/build-a-back-end.md", "python"):
        assert textwrap.indent(block, "    ") in source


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


def test_the_back_end_serves_a_requester_and_a_worker(api):
    command = [sys.executable, "-m", "uvicorn", "--app-dir", ROOT / "examples", "backend:app"]
    process = api.deployment.start([*command, "--port", 0], ROUND_SECONDS=0.1)
    url = wait_until(lambda: re.search(r"running on (\S+)", process.log), "the back-end")[1]
    notice, receipt, _ = shell(
        blocks("how-to/build-a-back-end.md", "sh")[0], api.deployment, BACKEND=url
    )
    assert notice["task_fields"] == ["type", "workload"]

    def call(user, method, path, **options):
        return httpx.request(
            method, url + path, headers={"X-User": user}, trust_env=False, **options
        )

    news = wait_until(lambda: call("rita", "GET", "/news").json(), "the result")
    assert news == {receipt["task"]: {"worker": "ada"}}
    assert call("ada", "GET", "/news").json() == {
        receipt["task"]: {"type": "review", "workload": 4}
    }
    assert call("ben", "GET", "/news").json() == {}
    assert call("ben", "POST", f"/finished/{receipt['task']}").status_code == 404
    assert call("ada", "POST", f"/finished/{receipt['task']}").status_code == 204
    assert call("rita", "POST", "/requests", json=ask("bad", 0, "*")).status_code == 422
    process.kill()


def test_nobody_is_double_booked_and_no_late_or_unassigned_request_is_dropped(deployment):
    async def turn(market):
        await market.client.close_round(market.notice["id"])
        drain(deployment.ledger.leases)
        await market.turn()

    async def story(client):
        market = Market(client)
        await market.open(list(WORKERS.values()), [])
        await market.request(ask("first", 5, ["ada"]))
        await market.request(ask("second", 5, ["ada"]))

        closed = (await client.close_round(market.notice["id"])).id
        late = asyncio.create_task(market.request(ask("late", 4, ["ada", "ben"])))
        await asyncio.sleep(0)  # it now has the closed round's id
        await turn(market)
        assert (await late).id == market.notice["id"] != closed
        assert market.news["owner of second"] == {"second": {"waits": "outcompeted"}}

        for _ in range(2):  # the second time, no worker has any room
            await turn(market)
            assert market.worker_of == {"first": "ada", "late": "ben"}

        for _ in range(2):
            market.finish("first")
        await turn(market)
        assert market.notice["workers"] == [WORKERS["ada"]]
        await turn(market)
        assert market.news["owner of second"] == {"second": {"worker": "ada"}}
        assert market.notice["workers"] == []

    async def with_client():
        async with AsyncClient(deployment.url, prefix=deployment.prefix) as client:
            await story(client)

    asyncio.run(with_client())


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
