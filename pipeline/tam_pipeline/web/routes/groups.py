"""Consumer groups: reading a stream with no connection to Redis."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path, Query, Response
from pydantic import Field

from tam_pipeline.entries import entry_document
from tam_pipeline.errors import InvalidInput
from tam_pipeline.streams.records import (
    ARCHIVE_GROUP,
    ENTRY_ID_PATTERN,
    GROUP_PATTERN,
    MAX_TAKEOVER_SECONDS,
    TAKEOVER_SECONDS,
    Start,
    StreamName,
)
from tam_pipeline.web.dependencies import (
    Body,
    ExecutorsOf,
    HungUp,
    Limit,
    Options,
    Paging,
    Wait,
    json_response,
    page_response,
)
from tam_pipeline.web.openapi import described
from tam_pipeline.web.work import jobs

router = APIRouter(prefix="/groups", tags=["Consumer groups"])

GroupName = Annotated[
    str,
    Path(
        description="The group's name. Its readers share the entries.",
        examples=["billing"],
        json_schema_extra={"pattern": f"^{GROUP_PATTERN}$"},
    ),
]
EntryId = Annotated[
    str, Field(examples=["1798153399798-0"], json_schema_extra={"pattern": f"^{ENTRY_ID_PATTERN}$"})
]


class StreamOptions(Options):
    """Which stream the group reads."""

    stream: StreamName = Field("results", description="Rounds' endings, or pools' assignments.")


class ReadOptions(StreamOptions, Limit, Wait):
    """The service checks the takeover, in the same words as for `tam consume`."""

    start: Start = Field("start", description="Where a new group begins.")
    takeover: float = Field(
        TAKEOVER_SECONDS,
        description="Also give entries that were read so many seconds ago, and not acknowledged.",
        json_schema_extra={"exclusiveMinimum": 0, "maximum": MAX_TAKEOVER_SECONDS},
    )


class ParkOptions(StreamOptions):
    """Which entry to set aside, and why."""

    entry: EntryId = Field(description="Its `entry_id`.")
    reason: str = Field("", description="For `tam groups --parked`.", examples=["no such account"])


class ParkedPaging(StreamOptions, Paging):
    """Which of a group's parked entries to list."""


class ParkedOptions(StreamOptions):
    """Which of a group's parked entries to act on."""

    entry: EntryId | None = Field(None, description="One `entry_id`. Without it, all of them.")


Stream = Annotated[StreamOptions, Query()]
Parked = Annotated[ParkedOptions, Query()]


@router.get("", **described({200: ("A page", "GroupPage")}))
async def list_groups(executors: ExecutorsOf, options: Annotated[Paging, Query()]) -> Response:
    """The groups of every stream by name, and how far each has come."""
    page = await executors.call(executors.service.stream.group_page, options.limit, options.after)
    return page_response("groups", page)


@router.post("/{group}/read", **described({200: ("Entries, or none in time", "Entries")}, 404))
async def read_entries(
    executors: ExecutorsOf, group: GroupName, options: Annotated[ReadOptions, Query()], gone: HungUp
) -> Response:
    """The group's next entries. The first read creates it. What is not acknowledged comes again."""
    consumer = executors.service.stream.consumer(
        group, stream=options.stream, start=options.start, takeover=options.takeover, shared=True
    )
    entries = await executors.call(consumer.read_now, options.limit)
    if not entries and options.wait:
        wait = partial(
            executors.service.stream.await_entries, consumer, options.limit, options.wait
        )
        entries = await executors.hold(lambda _, in_thread: wait(in_thread), gone) or []
    return json_response({"entries": [entry_document(entry) for entry in entries]})


@router.post(
    "/{group}/ack",
    **described({200: ("Acknowledged", "Acknowledged")}, 404, 413, body="Acknowledgement"),
)
async def acknowledge_entries(
    executors: ExecutorsOf, group: GroupName, options: Stream, body: Body
) -> Response:
    """Mark entries as handled, in any order. Sending it again is harmless."""
    number = await executors.read_body(jobs.acknowledge, body, group, options.stream)
    return json_response({"acknowledged": number})


@router.post("/{group}/park", **described({204: ("Parked", None)}, 404))
async def park_entry(
    executors: ExecutorsOf, group: GroupName, options: Annotated[ParkOptions, Query()]
) -> Response:
    """Set aside an entry that was read and cannot be handled."""
    park = executors.service.stream.park
    await executors.call(park, group, options.stream, options.entry, options.reason)
    return Response(status_code=204)


@router.get("/{group}/parked", **described({200: ("A page", "ParkedPage")}, 404))
async def list_parked_entries(
    executors: ExecutorsOf, group: GroupName, options: Annotated[ParkedPaging, Query()]
) -> Response:
    """The group's parked entries, in the order in which they were parked."""
    query = (group, options.stream, options.limit, options.after)
    page = await executors.call(executors.service.stream.parked_page, *query)
    return page_response("entries", page)


@router.post("/{group}/redeliver", **described({200: ("Sent again", "Redelivered")}, 404))
async def redeliver_entries(executors: ExecutorsOf, group: GroupName, options: Parked) -> Response:
    """Send the group's parked entries to it again, and end its webhooks' pause."""
    redeliver = executors.service.stream.redeliver
    number = await executors.call(redeliver, group, options.stream, options.entry)
    return json_response({"redelivered": number})


@router.post("/{group}/discard", **described({200: ("Deleted", "Discarded")}, 404))
async def discard_entries(executors: ExecutorsOf, group: GroupName, options: Parked) -> Response:
    """Delete the group's parked entries for good."""
    discard = executors.service.stream.discard
    number = await executors.call(discard, group, options.stream, options.entry)
    return json_response({"discarded": number})


@router.delete("/{group}", **described({204: ("Deleted", None)}, 404))
async def delete_group(executors: ExecutorsOf, group: GroupName, options: Stream) -> Response:
    """Forget a group and its parked entries, so that it holds nothing back."""
    if group == ARCHIVE_GROUP:
        raise InvalidInput(
            f"the group {group!r} holds rounds for the archive: use `tam groups --delete`"
        )
    await executors.call(executors.service.stream.delete_group, group, options.stream)
    return Response(status_code=204)
