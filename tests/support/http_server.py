"""A real `tam serve` on a free port, and how to read its answers."""

import re

import httpx
import psutil

from tests.support.processes import TAM, wait_until
from tests.support.rounds import drain

TOKEN = "a-token-for-the-tests"


class Server(httpx.Client):
    """A client of its own server, which ends with the deployment. It sends the token, if any.

    That is `TAM_API_TOKEN`, or else the one in the link that the server prints.
    """

    def __init__(self, deployment, *options, **settings):
        self.deployment = deployment
        self.process = deployment.start([*TAM, "serve", "--port", 0, *options], **settings)
        wait_until(lambda: "\n" in self.process.log, "tam serve")
        announced = re.match(r"Serving at (\S+)/", self.process.log)
        assert announced, self.process.log
        self.url = announced[1]
        link = re.search(r"Sign in at (\S+#token=(\S+))", self.process.log)
        self.link, self.token = link.groups() if link else (None, settings.get("TAM_API_TOKEN"))
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        super().__init__(base_url=self.url, headers=headers, timeout=60, trust_env=False)

    def result(self, round_id, **query):
        return answer(self.get(f"/rounds/{round_id}/result", params={"wait": 50} | query))

    def solved(self, round_):
        return self.result(answer(self.post("/rounds", json=round_), 202)["id"])

    def connections(self):
        """Those that the server has accepted and not closed."""
        sockets = psutil.Process(self.process.pid).net_connections()
        return [each for each in sockets if each.raddr and each.laddr.port == self.base_url.port]

    def drain(self):
        """Do a Celery worker's job, at the moment that the test chooses."""
        drain(self.deployment.ledger.rounds.leases)


def answer(response, status=200):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/json"
    return response.json()


def problem(response, status, name):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    document = response.json()
    assert (document["type"], document["status"]) == (f"urn:tam:problem:{name}", status)
    assert document["title"]
    assert document["detail"]
    return document
