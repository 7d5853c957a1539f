"""A labelling service. All its state is in a pool, so it can be killed at any time.

With `tam up` running:  uvicorn --app-dir examples backend:app --port 8080
"""

import asyncio
import logging
from collections import Counter, defaultdict
from contextlib import asynccontextmanager, suppress
from typing import Annotated, Any, Literal

from fastapi import FastAPI, Header, HTTPException
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

from tam_pipeline import AsyncClient, Conflict, InvalidInput, NotFound, PipelineError

STATUSES = {NotFound: 404, Conflict: 409, InvalidInput: 422}
HANDED_IN = ("completed", "approved")
MOST_LABELS = 7  # for one item; then the commonest wins

client = AsyncClient()
pool = client.pool("labelling")


@asynccontextmanager
async def lifespan(app):
    async with client:
        try:
            await pool.status()  # an operator may have changed its terms since
        except NotFound:
            await pool.create(accept_within=300, complete_within=3600)
        reviewing = asyncio.create_task(review_for_ever())
        yield
        reviewing.cancel()
        await asyncio.wait([reviewing])


app = FastAPI(lifespan=lifespan)

# Stands in for the platform's own login.
User = Annotated[str, Header(alias="X-User", pattern="^[a-z0-9]+$")]


class Job(BaseModel):
    """What a requester may choose."""

    items: list[Any]
    choices: list[str] = Field(min_length=2)
    labels_per_item: int = Field(2, ge=1, le=MOST_LABELS)
    language: str


class Profile(BaseModel):
    """What a labeller may choose."""

    languages: list[str]
    available: bool = True


class Answer(BaseModel):
    label: str


@app.put("/jobs/{name}")
async def post_job(name: str, job: Job, user: User):
    task = {
        "id": f"{user}/{name}",  # so sending it again is harmless
        "requester": user,
        "inputs": job.items,
        "overlap": job.labels_per_item,
        "requires": {"languages": job.language},
        "metadata": {"choices": job.choices, "labels": job.labels_per_item},
    }
    return await pool.add_task(task)


@app.get("/jobs/{name}")
async def job_progress(name: str, user: User):
    return await pool.task(f"{user}/{name}")


@app.get("/jobs/{name}/labels")
async def labels(name: str, user: User):
    """The items that are settled. They are here for TAM_RETENTION, and in the archive for good."""
    approved = defaultdict(list)
    for work in await pool.assignments(task=f"{user}/{name}", state="approved"):
        approved[work.item].append(work)
    return [
        {"item": item, "input": work[0].input, "label": label_of(work[0]), "votes": len(work)}
        for item, work in sorted(approved.items())
    ]


@app.put("/profile")
async def sign_in(profile: Profile, user: User):
    chosen = {"attributes": {"languages": profile.languages}, "available": profile.available}
    with suppress(NotFound):
        return await pool.update_worker(user, **chosen)  # which keeps the effort that they earned
    await pool.add_worker({"id": user, "effort": effort(0, 0), "capacity": 2} | chosen)
    return await pool.worker(user)


@app.get("/work")
async def open_work(user: User):
    accepted = await pool.assignments(worker=user, state="accepted")
    offered = await pool.assignments(worker=user, state="offered", wait=0 if accepted else 20)
    return accepted + offered


@app.post("/work/{assignment_id}/complete")
async def hand_in(assignment_id: str, answer: Answer, user: User):
    return await pool.complete(await own_work(assignment_id, user), answer.model_dump())


@app.post("/work/{assignment_id}/{step}")
async def respond(assignment_id: str, step: Literal["accept", "decline"], user: User):
    return await getattr(pool, step)(await own_work(assignment_id, user))


@app.exception_handler(PipelineError)
async def refused(request, error):
    status = next((code for kind, code in STATUSES.items() if isinstance(error, kind)), 503)
    return JSONResponse({"detail": str(error)}, status)


async def own_work(assignment_id, user):
    if (work := await pool.assignment(assignment_id)).worker != user:
        raise HTTPException(404, "you have no such assignment")
    return work


async def review_for_ever():
    """An entry comes again after a crash, so each step goes by what the pool holds at that time."""
    while True:
        try:
            async for entry in client.consume("review", stream="assignments", takeover=3):
                if entry.pool != pool.name or entry.metadata.keys() != {"choices", "labels"}:
                    continue  # it is not one of our jobs
                with suppress(NotFound, Conflict):  # the job or the worker has gone meanwhile
                    if entry.state == "completed":
                        await review(entry.task, entry.item, **entry.metadata)
                    elif entry.state in ("approved", "rejected"):
                        await rate(entry.worker)
        except PipelineError as outage:
            logging.warning("%s", outage)
            await asyncio.sleep(1)


async def review(task, item, choices, labels):
    answers = []
    for work in await pool.assignments(task=task, item=item):
        if work.state in HANDED_IN and label_of(work) in choices:
            answers.append(work)
        elif work.state == "completed":
            await pool.reject(work, "That is not one of the choices.")  # so it is done again

    settled = [work for work in answers if work.state == "approved"]
    if not settled and len(answers) < labels:
        return
    votes = Counter(label_of(work) for work in settled or answers)
    ((label, most),) = votes.most_common(1)
    if not settled and 2 * most <= len(answers) < MOST_LABELS:
        await pool.update_item(task, item, overlap=len(answers) + 1)
        return

    for work in answers:
        if label_of(work) == label:
            await pool.approve(work)
    if outvoted := [work for work in answers if label_of(work) != label]:
        await pool.update_item(task, item, overlap=0)  # or their places would wait again
    for work in outvoted:
        await pool.reject(work, "Most others chose another label.")


def label_of(work):
    """An operator can complete work too, with any answer or none."""
    return work.answer.get("label") if isinstance(work.answer, dict) else None


async def rate(worker):
    record = (await pool.worker(worker)).record
    await pool.update_worker(worker, effort=effort(record.approved, record.rejected))


def effort(approved, rejected):
    """The share of their work that is good, with one good and one bad piece assumed."""
    return (approved + 1) / (approved + rejected + 2)
