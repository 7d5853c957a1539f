"""Who gets in, with a token and without."""

import re

import pytest

from tam_pipeline.web.auth import ASSETS_PATH
from tam_pipeline.web.routes import open_rounds, rounds, ui
from tests.support.commands import invoke
from tests.support.http_server import TOKEN, answer, problem
from tests.support.rounds import small_round

PRIVATE = [
    (method, re.sub(r"{.*?}", "x", route.path))
    for router in (rounds.router, open_rounds.router, ui.router)
    for route in router.routes
    for method in route.methods
    if route.path != "/" and not route.path.startswith(ASSETS_PATH)
]


def without_token(server, method, path):
    request = server.build_request(method, path)
    del request.headers["Authorization"]
    return server.send(request)


@pytest.mark.parametrize(("method", "path"), [*PRIVATE, ("GET", "/metrics")])
def test_a_route_needs_the_token(locked, method, path):
    response = without_token(locked, method, path)
    problem(response, 401, "unauthorized")
    assert response.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize("path", ["/", "/healthz", "/openapi.json"])
def test_three_routes_need_no_token_and_do_not_show_it(locked, path):
    response = without_token(locked, "GET", path)
    assert response.status_code == 200
    assert TOKEN not in response.text


def test_the_pages_files_need_no_token_and_lead_to_nothing_else(locked):
    script = without_token(locked, "GET", f"{ASSETS_PATH}main.js")
    assert script.headers["content-type"].startswith("text/javascript")
    for name in ("..%2Fassets.py", "..%2F..%2Frounds", "%2E%2E/overview"):
        problem(without_token(locked, "GET", ASSETS_PATH + name), 404, "not-found")


@pytest.mark.parametrize(
    "header",
    ["Bearer", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}x", f"Basic {TOKEN}", b"Bearer \xe9"],
)
def test_a_wrong_token_submits_nothing(locked, header):
    response = locked.post("/rounds", json=small_round("denied"), headers={"Authorization": header})
    problem(response, 401, "unauthorized")
    problem(locked.get("/rounds/denied"), 404, "not-found")


def test_with_the_token_a_proxy_may_use_any_name(locked):
    headers = {"Authorization": f"bearer {TOKEN}", "Host": "tam.example"}
    answer(locked.get("/_ui/overview", headers=headers))


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "document"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "localhost.example"},
    ],
    ids=str,
)
def test_with_no_token_another_site_neither_submits_nor_reads(api, headers):
    problem(api.post("/rounds", json=small_round("foreign"), headers=headers), 403, "forbidden")
    problem(api.get("/_ui/overview", headers=headers), 403, "forbidden")
    problem(api.get("/rounds/foreign"), 404, "not-found")


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1:8000", "[::1]:8000"])
def test_with_no_token_the_page_itself_gets_in(api, host):
    headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    answer(api.get("/_ui/overview", headers=headers))


def test_another_site_may_link_to_the_page_but_not_frame_it(api):
    response = api.get("/", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"})
    assert response.status_code == 200
    assert "frame-ancestors 'none'" in response.headers["content-security-policy"]


@pytest.mark.parametrize(
    ("options", "settings", "remedy"),
    [
        (["--host", "0.0.0.0"], {}, "leave out --no-token"),
        ([], {"TAM_API_TOKEN": TOKEN}, "contradicts TAM_API_TOKEN"),
    ],
)
def test_no_token_is_refused_beyond_loopback_and_beside_a_token(options, settings, remedy):
    outcome = invoke("serve", "--port", 0, "--no-token", *options, settings=settings)
    assert (outcome.status, remedy in outcome.err) == (2, True)


def test_a_token_that_was_given_is_not_printed(locked):
    assert TOKEN not in locked.process.log


def test_a_port_in_use_is_named_with_no_traceback(api):
    outcome = api.deployment.tam("serve", "--port", api.base_url.port)
    assert outcome.returncode == 2
    assert "choose another --host or --port" in outcome.stderr
    assert "Traceback" not in outcome.stderr
