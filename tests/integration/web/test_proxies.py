"""The server behind a real nginx."""

import re

import httpx
import pytest

from tests.support.http_server import TOKEN, Server, answer, problem
from tests.support.nginx import start_nginx
from tests.support.processes import ROOT
from tests.support.rounds import small_round

GUIDE = (ROOT / "docs/how-to/serve-behind-a-proxy.md").read_text()


@pytest.fixture(scope="module")
def proxied(locked):
    """The guide's configuration, in front of the server that has a token."""
    location = re.search(r"```nginx\n(.*?)```", GUIDE, re.DOTALL)[1]
    url = start_nginx(locked.deployment, location.replace("http://127.0.0.1:8000", locked.url))
    headers = {"Authorization": f"Bearer {TOKEN}"}
    with httpx.Client(base_url=f"{url}/tam", headers=headers, trust_env=False) as client:
        yield client


def test_with_no_setting_a_plain_proxy_lets_nobody_in_and_the_token_outlasts_a_restart(deployment):
    with Server(deployment) as first:
        answer(first.post("/rounds", json=small_round("private")), 202)
        first.process.kill()
    with Server(deployment) as server:
        url = start_nginx(deployment, f"location /any/ {{ proxy_pass {server.url}/; }}")
    with httpx.Client(base_url=f"{url}/any", trust_env=False) as outside:
        for path in ("/rounds/private", "/rounds/private/export", "/metrics"):
            problem(outside.get(path), 401, "unauthorized")
        problem(outside.delete("/rounds/private"), 401, "unauthorized")
        assert answer(outside.get("/openapi.json"))["servers"] == [{"url": "."}]
        assert answer(outside.get("/rounds/private", headers=first.headers))["state"] == "queued"


def test_the_guides_proxy_needs_the_token(proxied):
    problem(proxied.get("/rounds/any", headers={"Authorization": ""}), 401, "unauthorized")
    problem(proxied.get("/rounds/any"), 404, "not-found")


def test_locations_and_the_schema_have_the_prefix(proxied):
    submitted = proxied.post("/rounds", json=small_round("prefixed"))
    opened = proxied.post("/rounds/open", json={"id": "prefixed-open", "workers": [{"id": "w"}]})
    assert submitted.headers["location"] == "/tam/rounds/prefixed"
    assert opened.headers["location"] == "/tam/rounds/prefixed-open"
    assert answer(proxied.get("/openapi.json"))["servers"] == [{"url": "/tam"}]


@pytest.mark.parametrize("prefix", ["//elsewhere.example", "https://elsewhere.example", "/a/../b"])
def test_a_prefix_that_is_no_plain_path_is_ignored(locked, prefix):
    response = locked.post(
        "/rounds", json=small_round("odd"), headers={"X-Forwarded-Prefix": prefix}
    )
    assert response.headers["location"] == "/rounds/odd"


def test_an_id_in_the_query_survives_the_proxy(proxied, locked):
    client = locked.deployment.client
    client.open_round({"id": "dots", "workers": [{"id": "w", "effort": 1}]})
    client.add_many(
        "dots", [{"id": n, "difficulty": 1, "preferences": "*"} for n in ("b/../c", "c")]
    )

    assert proxied.delete("/rounds/dots/tasks", params={"task": "b/../c"}).status_code == 204

    client.close_round("dots")
    locked.drain()
    assert [pair.task for pair in client.result("dots").assignments] == ["c"]
