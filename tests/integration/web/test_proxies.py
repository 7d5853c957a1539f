"""The server behind a real nginx."""

import re

import httpx
import pytest

from tests.support.http_server import TOKEN, Server, answer, problem
from tests.support.nginx import start_nginx
from tests.support.processes import ROOT
from tests.support.rounds import small_round

GUIDE = (ROOT / "docs/how-to/serve-behind-a-proxy.md").read_text()


def codes(deployment):
    return [warning.code for warning in deployment.client.health().warnings]


@pytest.fixture(scope="module")
def proxied(locked):
    """The guide's configuration, in front of the server that has a token."""
    location = re.search(r"```nginx\n(.*?)```", GUIDE, re.DOTALL)[1]
    url = start_nginx(locked.deployment, location.replace("http://127.0.0.1:8000", locked.url))
    headers = {"Authorization": f"Bearer {TOKEN}"}
    with httpx.Client(base_url=f"{url}/tam", headers=headers, trust_env=False) as client:
        yield client


def test_a_server_with_no_token_warns_of_a_proxy_that_adds_no_header(deployment):
    with Server(deployment) as server:
        answer(server.post("/rounds", json=small_round("direct")), 202)
        assert "unguarded_proxy" not in codes(deployment)

        url = start_nginx(deployment, f"location /any/ {{ proxy_pass {server.url}/; }}")
        with httpx.Client(base_url=f"{url}/any", trust_env=False) as outside:
            answer(outside.post("/rounds", json=small_round("forwarded")), 202)
            assert answer(outside.get("/openapi.json"))["servers"] == [{"url": "."}]

        assert "unguarded_proxy" in codes(deployment)
        assert server.process.log.count("set TAM_API_TOKEN") == 1
        assert "set TAM_API_TOKEN" in server.get("/_ui/overview").text


def test_the_guides_proxy_needs_the_token_and_earns_no_warning(proxied, locked):
    problem(proxied.get("/rounds/any", headers={"Authorization": ""}), 401, "unauthorized")
    problem(proxied.get("/rounds/any"), 404, "not-found")
    assert "unguarded_proxy" not in codes(locked.deployment)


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
