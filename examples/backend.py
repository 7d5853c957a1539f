"""A labelling platform's back-end. All its state is in a pool, so it can be killed at any time.

With `tam up` running:  uvicorn --app-dir examples backend:app --port 8080
"""

from contextlib import asynccontextmanager
from typing import Annotated, Literal

from fastapi import FastAPI, Header, HTTPException
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from tam_pipeline import AsyncClient, Conflict, InvalidInput, NotFound, PipelineError

STATUSES = {NotFound: 404, Conflict: 409, InvalidInput: 422}

client = AsyncClient()
pool = client.pool("labelling")


@asynccontextmanager
async def lifespan(app):
    async with client:
        await pool.create(every=0, accept_within=300, complete_within=3600)
        yield


app = FastAPI(lifespan=lifespan)

# Stands in for the platform's own login.
User = Annotated[str, Header(alias="X-User", pattern="^[a-z0-9]+$")]


class Job(BaseModel):
    """What a requester may choose."""

    items: int
    labels_per_item: int = 1
    language: str


class Profile(BaseModel):
    """What a labeller may choose."""

    languages: list[str]
    available: bool = True


@app.put("/jobs/{name}")
async def post_job(name: str, job: Job, user: User):
    task = {
        "id": f"{user}/{name}",  # so sending it again is harmless
        "requester": user,
        "count": job.items,
        "overlap": job.labels_per_item,
        "requires": {"languages": job.language},
    }
    return await pool.add_task(task)


@app.get("/jobs/{name}")
async def job_progress(name: str, user: User):
    return await pool.task(f"{user}/{name}")


@app.put("/profile")
async def sign_in(profile: Profile, user: User):
    worker = {"id": user, "capacity": 2, "attributes": {"languages": profile.languages}}
    return await pool.add_worker(worker | {"available": profile.available})


@app.get("/work")
async def open_work(user: User):
    accepted = await pool.assignments(worker=user, state="accepted")
    offered = await pool.assignments(worker=user, state="offered", wait=0 if accepted else 20)
    return accepted + offered


@app.post("/work/{assignment_id}/{step}")
async def answer(assignment_id: str, step: Literal["accept", "decline", "complete"], user: User):
    if (await pool.assignment(assignment_id)).worker != user:
        raise HTTPException(404, "you have no such assignment")
    return await getattr(pool, step)(assignment_id)


@app.exception_handler(PipelineError)
async def refused(request, error):
    status = next((code for kind, code in STATUSES.items() if isinstance(error, kind)), 503)
    return JSONResponse({"detail": str(error)}, status)
