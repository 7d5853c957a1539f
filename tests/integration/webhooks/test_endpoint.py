"""One attempt to post: what is sent, by which way, and what each answer means."""

import asyncio
import base64
import contextlib
import os
import socket
import socketserver
import ssl
import subprocess
import sys
import threading
import time
from email.utils import formatdate

import pytest
from aiohttp import web

from tam_pipeline import InvalidInput
from tam_pipeline.webhooks.endpoint import Endpoint
from tests.support.processes import ROOT
from tests.support.receiver import SECRET, Receiver

OTHER_SECRET = "whsec_" + base64.b64encode(bytes(24)).decode()


def post(url, secrets=SECRET, timeout=60):
    async def once():
        async with Endpoint(url, secrets, timeout=timeout) as endpoint:
            return await endpoint.post("msg_1", b'{"data": {"id": "a"}}')

    return asyncio.run(once())


def answer_with(receiver, text):
    async def write(request, message):
        request.transport.write(text)
        request.transport.close()
        await asyncio.sleep(600)

    receiver.answer = write


@pytest.fixture
def tls_receiver(tmp_path):
    pem = tmp_path / "server.pem"
    command = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=127.0.0.1"
    command += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*command.split(), "-keyout", pem, "-out", pem], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)
    receiver = Receiver(tls=tls).start()
    receiver.certificate = pem
    yield receiver
    receiver.kill()


@contextlib.contextmanager
def forward_proxy(receiver, tunnel_status=200):
    """Yields the address of a proxy that leads to this receiver alone, and the heads it got."""
    heads = []

    def relay(source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(2**16):
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            heads.append(head := self.request.recv(2**16))
            with socket.create_connection(("127.0.0.1", receiver.port)) as onward:
                if head.startswith(b"CONNECT"):
                    self.request.sendall(b"HTTP/1.1 %d -\r\n\r\n" % tunnel_status)
                else:
                    onward.sendall(head)
                threading.Thread(target=relay, args=(onward, self.request), daemon=True).start()
                relay(self.request, onward)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}", heads
        finally:
            server.shutdown()


@pytest.mark.parametrize(
    "rest",
    [
        b"set-cookie: " + b"x" * 9000 + b"\r\n\r\n",
        b"set-cookie: " + b"x" * 900_000 + b"\r\n\r\n",
        b"x: y\r\n" * 500 + b"\r\n",
        b"bad name: \0\r\n\r\n",
        b"content-length: many\r\n\r\n",
        b"content-length: 100\r\n\r\nshort",
        b"content-length: 2\r\n\r\ntoo long",
        b"transfer-encoding: chunked\r\n\r\nno chunk\r\n",
        b"content-encoding: gzip\r\ncontent-length: 5\r\n\r\nplain",
    ],
    ids=lambda rest: f"{rest[:25]}-{len(rest)}",
)
def test_the_status_counts_whatever_follows_it(receiver, rest):
    for start in (b"HTTP/1.1 200 OK", b"HTTP/1.1 103 Hints\r\nx: y\r\n\r\nHTTP/1.1 299"):
        answer_with(receiver, start + b"\r\n" + rest)
        assert post(receiver.url) is None
    answer_with(
        receiver, b"HTTP/1.1 429 Slow\r\nRetry-After: 9\r\n" + rest + b"HTTP/1.1 200 OK\r\n"
    )
    assert post(receiver.url) == ("it answered 429", 9, 429)


def test_retry_after_is_seconds_or_a_date_in_any_of_https_forms(receiver):
    def pause(text):
        answer_with(receiver, f"HTTP/1.1 503 -\r\nretry-after: {text}\r\n\r\n".encode())
        return post(receiver.url).retry_after

    then = time.time() + 7200
    obsolete = time.strftime("%A, %d-%b-%y %H:%M:%S GMT", time.gmtime(then))
    for date in (formatdate(then, usegmt=True), obsolete, time.asctime(time.gmtime(then))):
        assert 7100 < pause(date) <= 7200
    assert [pause(text) for text in ("3600", "1.5", "9" * 400)] == [3600, 1.5, 86400]
    for useless in (formatdate(0), "", "-5", "nan", "soon", "1 Jan 99999999999 00:00 GMT"):
        assert pause(useless) == 0


@pytest.mark.parametrize("variable", ["http_proxy", "HTTP_PROXY", "ALL_PROXY"])
def test_a_proxy_is_used_unless_the_host_is_exempt(receiver, monkeypatch, variable):
    with forward_proxy(receiver) as (address, heads):
        monkeypatch.setenv(variable, f"me:p%40ss@{address}")
        assert post(receiver.url) is None
        monkeypatch.setenv("NO_PROXY", "example.com, 127.0.0.1")
        assert post(receiver.url) is None
    (head,) = heads
    assert head.startswith(f"POST {receiver.url} ".encode())
    assert b"proxy-authorization: Basic " + base64.b64encode(b"me:p@ss") in head
    assert "proxy-authorization" not in receiver.deliveries[1].headers


def test_through_a_tunnel_neither_side_sees_the_others_login(tls_receiver):
    url = tls_receiver.url.replace("//", "//hook:s3cret@")
    program = f"from {__name__} import post; assert post({url!r}) is None"
    with forward_proxy(tls_receiver) as (address, heads):
        # aiohttp reads SSL_CERT_FILE when it is imported.
        env = {
            "HTTPS_PROXY": f"http://me:pass@{address}",
            "SSL_CERT_FILE": tls_receiver.certificate,
        }
        subprocess.run([sys.executable, "-c", program], env=os.environ | env, cwd=ROOT, check=True)
    (head,), (delivery,) = heads, tls_receiver.deliveries
    ours, theirs = (base64.b64encode(login) for login in (b"hook:s3cret", b"me:pass"))
    assert (head[:7], theirs in head, ours in head) == (b"CONNECT", True, False)
    assert delivery.headers["authorization"] == f"Basic {ours.decode()}"
    assert "proxy-authorization" not in delivery.headers


def test_a_proxys_fault_is_named_without_its_password(tls_receiver, monkeypatch):
    with forward_proxy(tls_receiver, tunnel_status=407) as (address, _):
        monkeypatch.setenv("HTTPS_PROXY", f"http://me:s3cret@{address}")
        assert post(tls_receiver.url).cause == "the proxy answered 407"
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{bound.getsockname()[1]}"
        monkeypatch.setenv("HTTPS_PROXY", address)
        assert post(tls_receiver.url).cause == "the proxy cannot be reached"
        monkeypatch.setenv("HTTPS_PROXY", f"socks5://me:s3cret@{address}")
        with pytest.raises(InvalidInput, match="HTTPS_PROXY cannot be used") as caught:
            post(tls_receiver.url)
    assert "s3cret" not in str(caught.value)


def test_a_redirect_is_a_failure_and_is_not_followed(receiver):
    async def redirect(request, message):
        return web.Response(status=307, headers={"location": "/elsewhere", "retry-after": "7"})

    receiver.answer = redirect
    assert post(receiver.url) == ("it answered 307, and redirects are not followed", 7, 307)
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


def test_a_certificate_that_nobody_vouches_for_is_refused(tls_receiver):
    assert "certificate is not trusted" in post(tls_receiver.url).cause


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
