"""A platform's back-end that runs one open round after another.

With `tam up` running:  uvicorn --app-dir examples backend:app --port 8080
"""

import asyncio
import logging
import os
import secrets
from collections import Counter, defaultdict
from contextlib import asynccontextmanager
from typing import Annotated, Literal

from fastapi import FastAPI, Header, HTTPException
from pydantic import BaseModel

from tam_pipeline import AsyncClient, InvalidInput, PipelineError, RoundClosed

ROUND_SECONDS = float(os.environ.get("ROUND_SECONDS", "10"))
WORKERS = {
    "ada": {"id": "ada", "effort": 3, "capacity": 5},
    "ben": {"id": "ben", "effort": 1.5, "capacity": 4},
}
TERMS = {
    "mechanism": "tam-nn",
    "task_types": {"review": 2, "tagging": 1},
    "unknown_workers": "ignore",  # a request may name someone who has no room in this round
}


class Market:
    def __init__(self, client):
        self.client = client
        # A real platform keeps these in its database.
        self.notice = None  # of the current round
        self.requests = {}  # by task id, as they were made
        self.news = defaultdict(dict)  # for each user, by task id
        self.worker_of = {}  # by task id
        self.finished = set()  # task ids
        self.freed = Counter()  # by worker: room that has come back since the round opened
        self.next_opened = asyncio.Event()

    async def open(self, workers, waiting):
        notice = await self.client.open_round(TERMS | {"workers": workers})
        await self.client.add_many(notice["id"], waiting)  # first, so that they win ties
        self.notice = notice
        self.next_opened.set()
        self.next_opened = asyncio.Event()

    async def request(self, task):
        self.requests[task["id"]] = task
        while True:
            next_opened = self.next_opened
            try:
                return await self.client.add(self.notice["id"], task)
            except RoundClosed:  # so it is certainly not in that round
                await next_opened.wait()

    def tell(self, result):
        for pair in result.assignments:
            task = self.requests[pair.task]
            self.worker_of[pair.task] = pair.worker
            self.news[task["requester"]][pair.task] = {"worker": pair.worker}
            self.news[pair.worker][pair.task] = {"type": task["type"], "workload": task["workload"]}
        for short in result.unassigned:
            self.news[self.requests[short.task]["requester"]][short.task] = {"waits": short.reason}

    async def turn(self):
        round_id = self.notice["id"]
        await self.client.close_round(round_id)
        self.tell(await self.client.result(round_id))

        left = await self.client.leftover(round_id)
        freed = self.freed.copy()
        room = Counter({worker["id"]: worker["capacity"] for worker in left["workers"]}) + freed
        workers = [WORKERS[name] | {"capacity": room[name]} for name in WORKERS if room[name]]
        # As they were made: `left` no longer lists the workers who were full.
        await self.open(workers, [self.requests[task["id"]] for task in left["tasks"]])
        self.freed -= freed

    def finish(self, task_id):
        if task_id not in self.finished:
            self.finished.add(task_id)
            self.freed[self.worker_of[task_id]] += self.requests[task_id]["workload"]


async def keep_turning(market):
    while True:
        await asyncio.sleep(ROUND_SECONDS)
        try:
            await market.turn()
        except PipelineError:  # such as an outage. A turn is safe to repeat.
            logging.exception("the next round could not be opened")


@asynccontextmanager
async def lifespan(app):
    async with AsyncClient() as client:
        app.state.market = market = Market(client)
        await market.open(list(WORKERS.values()), [])
        turning = asyncio.create_task(keep_turning(market))
        yield
        turning.cancel()


app = FastAPI(lifespan=lifespan)

User = Annotated[str, Header(alias="X-User")]  # stands in for the platform's own login


class Ask(BaseModel):
    type: str
    workload: int
    preferences: list[str] | Literal["*"]


@app.get("/notice")
async def notice():
    return app.state.market.notice


@app.post("/requests")
async def request(ask: Ask, user: User):
    task = ask.model_dump() | {"id": secrets.token_hex(8), "requester": user}
    try:
        return await app.state.market.request(task)
    except InvalidInput as refusal:
        raise HTTPException(422, refusal.problems) from None


@app.get("/news")
async def news(user: User):
    return app.state.market.news.get(user, {})


@app.post("/finished/{task_id}", status_code=204)
async def finished(task_id: str, user: User):
    if app.state.market.worker_of.get(task_id) != user:
        raise HTTPException(404, "you have no such task")
    app.state.market.finish(task_id)
