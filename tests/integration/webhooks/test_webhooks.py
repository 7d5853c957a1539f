import asyncio
import base64
import json
import socket
import ssl
import subprocess
from datetime import UTC, datetime

import pytest
from aiohttp import web

from tam_pipeline import InvalidInput
from tam_pipeline.webhooks import sender
from tam_pipeline.webhooks.endpoint import Endpoint
from tests.support.archiving import running
from tests.support.commands import invoke
from tests.support.pools import ManualPool
from tests.support.processes import TAM, wait_until
from tests.support.receiver import SECRET, Receiver, accept
from tests.support.rounds import drain, large_round, small_round

OTHER_SECRET = "whsec_" + base64.b64encode(bytes(24)).decode()


def sending(deployment, url, concurrency=8, give_up_after=86400, **options):
    consumer = deployment.client._service.stream.consumer("hooks", **options)
    endpoint = Endpoint(url, SECRET, timeout=170)
    return running(
        sender.Sender(consumer, endpoint, concurrency=concurrency, give_up_after=give_up_after)
    )


def end(deployment, round_ids):
    deployment.client.submit_many(map(small_round, round_ids))
    drain(deployment.ledger.rounds.leases)


def counts(deployment):
    """Returns the group's unacknowledged and parked entries."""
    return [(group.lag + group.pending, group.parked) for group in deployment.client.groups()]


def post(url, secrets=SECRET, timeout=60):
    async def once():
        async with Endpoint(url, secrets, timeout=timeout) as endpoint:
            return await endpoint.post("msg_1", b'{"data": {"id": "a"}}')

    return asyncio.run(once())


def test_each_ending_is_posted_as_consume_prints_it(deployment, receiver):
    deployment.client.submit(large_round("large", size=12_000))
    end(deployment, ["a"])
    deployment.client.cancel(deployment.client.submit(small_round("b")).id)
    with sending(deployment, receiver.url):
        wait_until(lambda: counts(deployment) == [(0, 0)])

    printed = invoke("consume", "--group", "g", "--count", 3, settings=deployment.settings).records
    messages = {each.message["data"]["id"]: each.message for each in receiver.deliveries}
    assert [messages[entry["id"]]["data"] for entry in printed] == printed
    assert [messages[name]["type"] for name in "ab"] == ["round.done", "round.cancelled"]
    milliseconds = int(messages["a"]["data"]["entry_id"].split("-")[0])
    moment = datetime.fromtimestamp(milliseconds / 1000, UTC)
    assert datetime.fromisoformat(messages["a"]["timestamp"]) == moment
    assert len({each.headers["webhook-id"] for each in receiver.deliveries}) == 3


def test_each_change_of_an_assignment_is_posted_as_it_then_stood(deployment, receiver):
    pool = ManualPool(deployment)
    pool.add_worker({"id": "ada", "effort": 2.5})
    pool.add_task({"id": "t", "preferences": "*", "metadata": {"n": 1}})
    (offer,) = pool.offers()
    pool.complete(pool.accept(offer))
    with sending(deployment, receiver.url, concurrency=1, stream="assignments"):
        wait_until(lambda: counts(deployment) == [(0, 0)])

    messages = [each.message for each in receiver.deliveries]
    states = ["offered", "accepted", "completed"]
    assert [each["type"] for each in messages] == [f"assignment.{state}" for state in states]
    assert len({each.headers["webhook-id"] for each in receiver.deliveries}) == 3
    data = messages[0]["data"]
    assert datetime.fromisoformat(data.pop("offered_at")) == offer.offered_at
    assert data == {
        "entry_id": data["entry_id"],
        "id": offer.id,
        "pool": "labels",
        "round": offer.round,
        "task": "t",
        "item": 1,
        "worker": "ada",
        "requester": None,
        "value": 2.5,
        "metadata": {"n": 1},
        "state": "offered",
        "expires_at": None,
    }


def test_an_entry_is_retried_parked_and_redelivered_under_one_id(deployment, receiver):
    async def refuse_bad(request, message):
        return web.Response(status=500 if message["data"]["id"] == "bad" else 200)

    receiver.answer = refuse_bad
    end(deployment, ["bad", "good"])
    with sending(deployment, receiver.url, concurrency=1, give_up_after=0.2):
        wait_until(lambda: counts(deployment) == [(0, 1)])
        assert receiver.ids()[0] == "bad"
        assert receiver.ids().count("bad") >= 2
        assert receiver.ids().count("good") == 1
        parked = invoke("groups", "--parked", "hooks", settings=deployment.settings).records
        assert "it answered 500" in parked[0]["reason"]

        receiver.answer = accept
        invoke("groups", "--redeliver", "hooks", settings=deployment.settings)
        wait_until(lambda: counts(deployment) == [(0, 0)])
    attempts = [each for each in receiver.deliveries if each.message["data"]["id"] == "bad"]
    assert len(attempts) >= 3
    assert len({(each.headers["webhook-id"], json.dumps(each.message)) for each in attempts}) == 1


def test_hung_attempts_hold_up_no_other_and_are_handed_back(deployment, receiver, monkeypatch):
    async def hang_on_some(request, message):
        await asyncio.sleep(600 if message["data"]["id"].startswith("hang") else 0)
        return web.Response()

    monkeypatch.setattr(sender, "_SLOW_SECONDS", 0.1)
    monkeypatch.setattr(sender, "_STOP_SECONDS", 0.1)
    receiver.answer = hang_on_some
    end(deployment, [*(f"hang{n}" for n in range(6)), *"abcd"])
    with sending(deployment, receiver.url, concurrency=2):
        wait_until(lambda: counts(deployment) == [(6, 0)] and len(receiver.deliveries) == 10)
    receiver.answer = accept
    with sending(deployment, receiver.url):
        wait_until(lambda: counts(deployment) == [(0, 0)], seconds=25)  # sooner than a takeover


def test_a_killed_senders_entry_comes_again_under_the_same_id(deployment, receiver):
    receiver.answer = lambda request, message: asyncio.sleep(600)
    end(deployment, "a")
    command = [*TAM, "webhook", receiver.url, "--group", "hooks"]
    doomed = deployment.start(command, TAM_WEBHOOK_SECRET=SECRET)
    wait_until(receiver.ids)
    doomed.kill()
    receiver.answer = accept
    with sending(deployment, receiver.url, takeover=0.2):
        wait_until(lambda: counts(deployment) == [(0, 0)])
    first, second = receiver.deliveries
    assert first.headers["webhook-id"] == second.headers["webhook-id"]


def test_senders_share_a_group(deployment, receiver):
    everyone = asyncio.Event()

    async def wait_for_all(request, message):
        if len(receiver.deliveries) == 8:
            everyone.set()
        await everyone.wait()
        return web.Response()

    receiver.answer = wait_for_all
    end(deployment, "abcdefgh")
    with sending(deployment, receiver.url, 4), sending(deployment, receiver.url, 4):
        wait_until(lambda: counts(deployment) == [(0, 0)])
    assert sorted(receiver.ids()) == list("abcdefgh")


def test_a_redirect_is_a_failure_and_is_not_followed(receiver):
    async def redirect(request, message):
        return web.Response(status=307, headers={"location": "/elsewhere", "retry-after": "7"})

    receiver.answer = redirect
    assert post(receiver.url) == ("it answered 307, and redirects are not followed", 7)
    assert [each.path for each in receiver.deliveries] == ["/hook"]


def test_an_endless_body_is_not_read(receiver):
    async def go_on_for_ever(request, message):
        response = web.StreamResponse()
        await response.prepare(request)
        while True:
            await response.write(bytes(2**16))
            await asyncio.sleep(0)

    receiver.answer = go_on_for_ever
    assert post(receiver.url) is None


def test_an_answer_that_trickles_in_meets_the_deadline(receiver):
    async def trickle(request, message):
        request.transport.write(b"HTTP/1.1 200 OK\r\nx: ")
        while True:
            request.transport.write(b"x")
            await asyncio.sleep(0.02)

    receiver.answer = trickle
    assert post(receiver.url, timeout=0.3).cause == "no answer within 0.3 s"


def test_an_answer_that_is_not_http_is_not_quoted(receiver):
    async def babble(request, message):
        request.transport.write(b"s3cret\r\n\r\n")
        await asyncio.sleep(600)

    receiver.answer = babble
    assert post(f"{receiver.url}?s3cret").cause == "it gave no valid HTTP answer"


def test_a_closed_port_is_a_failure():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        assert post(f"http://127.0.0.1:{bound.getsockname()[1]}").cause == "connection refused"


def test_a_certificate_that_nobody_vouches_for_is_refused(tmp_path):
    pem = tmp_path / "server.pem"
    command = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=127.0.0.1"
    subprocess.run([*command.split(), "-keyout", pem, "-out", pem], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)
    receiver = Receiver(tls=tls).start()
    try:
        assert "certificate is not trusted" in post(receiver.url).cause
    finally:
        receiver.kill()


def test_the_urls_login_and_query_are_sent_and_never_shown(receiver):
    url = receiver.url.replace("//", "//me:p%40ss%C3%A9@") + "?token=a%2Fb%3D%20"
    assert post(url) is None
    (delivery,) = receiver.deliveries
    assert base64.b64decode(delivery.headers["authorization"][6:]).decode() == "me:p@ssé"
    assert delivery.path == "/hook?token=a%2Fb%3D%20"
    assert str(Endpoint(url, SECRET, timeout=1)) == f"http://127.0.0.1:{receiver.port}"


def test_the_receiver_needs_only_one_of_the_secrets(receiver):
    assert post(receiver.url, f"{OTHER_SECRET} {SECRET}") is None
    assert post(receiver.url, OTHER_SECRET).cause == "it answered 401"


@pytest.mark.parametrize("secret", [None, "whsec_", "whsec_s3cret", "s3cret!" * 9, "é" * 40])
def test_a_weak_or_missing_secret_is_refused_without_quoting_it(secret):
    with pytest.raises(InvalidInput, match="openssl rand") as caught:
        Endpoint("http://127.0.0.1:1", secret, timeout=1)
    assert "s3cret" not in str(caught.value)


@pytest.mark.parametrize(
    "url",
    ["", "s3cret", "ftp://s3cret", "http://", "http://me:s3cret/x@host", "http://me:1/s3cret@host"],
)
def test_a_url_that_cannot_be_read_is_refused_without_quoting_it(url):
    with pytest.raises(InvalidInput, match="URL cannot be read") as caught:
        Endpoint(url, SECRET, timeout=1)
    assert "s3cret" not in str(caught.value)


def test_the_pause_doubles_up_to_ten_minutes_and_respects_retry_after():
    assert all(0.75 * 2**n <= sender.back_off(n, 0) <= 2**n for n in range(9))
    assert 450 <= sender.back_off(10**6, 0) <= 600
    assert [sender.back_off(0, seconds) for seconds in (30, float("inf"))] == [30, 600]
