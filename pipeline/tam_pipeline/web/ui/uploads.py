"""Submitting the files that an operator drops on the page.

A round with no id gets one from its own content. So sending a file again submits no round twice,
whether the upload was cut short or some of its lines have been mended.
"""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

import msgspec

from tam_pipeline.errors import InvalidInput, PipelineError, Unavailable
from tam_pipeline.market.limits import Limits
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.readers.formats import rounds_in_file
from tam_pipeline.rounds.records import Receipt
from tam_pipeline.rounds.service import Submission, prepare
from tam_pipeline.service import Service
from tam_pipeline.tables.options import TableOptions

MAX_REFUSALS = 10_000  # a refusal is far longer than the shortest line that earns one


class File(msgspec.Struct, forbid_unknown_fields=True):
    """One file of an upload. All those that are tables make one round together."""

    name: str
    size: int
    table: Literal["workers", "tasks", "pairs", "task_types", "requesters"] | None = None


class Manifest(msgspec.Struct, forbid_unknown_fields=True):
    """The first line of an upload's body. The files' bytes follow it, in order."""

    files: list[File]
    options: TableOptions = TableOptions()
    overrides: dict[str, str] = {}  # of the round's own fields, such as its id


@dataclass
class Upload:
    """What became of the rounds in some files."""

    rounds: list[str] = field(default_factory=list)  # that are stored, in the files' order
    duplicates: int = 0  # how many of those were there already
    refusals: list[list[str]] = field(default_factory=list)  # each refused round's problems
    warnings: list[str] = field(default_factory=list)
    interruption: str | None = None  # why Redis did not take the rest

    def record(self, outcome: Receipt | PipelineError) -> None:
        if isinstance(outcome, Receipt):
            self.rounds.append(outcome.id)
            self.duplicates += outcome.duplicate
        elif isinstance(outcome, Unavailable):
            self.interruption = str(outcome)
        else:
            self.refusals.append(list(getattr(outcome, "problems", [str(outcome)])))

    def goes_on(self, _next_round: object) -> bool:
        if len(self.refusals) >= MAX_REFUSALS:
            self.warnings.append(
                f"reading stopped after {len(self.refusals):,} refusals, so later rounds were not "
                "submitted: mend the file, and drop it again"
            )
            return False
        return self.interruption is None


def submit_body(service: Service, body: bytes) -> bytes:
    head, _, content = body.partition(b"\n")
    try:
        manifest = msgspec.json.decode(head, type=Manifest)
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise InvalidInput(f"the upload is malformed ({error}): reload the page") from None
    if sum(file.size for file in manifest.files) != len(content):
        raise InvalidInput("a file changed while it was being sent: drop it again")
    return submit_files(service, manifest, content)


def submit_files(service: Service, manifest: Manifest, content: bytes) -> bytes:
    """Does what `tam submit` does, and returns an `Upload`."""
    upload = Upload()
    rounds = _rounds(manifest, content, service.limits, upload.warnings.append)
    submissions = _submissions(takewhile(upload.goes_on, rounds))
    try:
        for outcome in service.rounds.submit_many(submissions):
            upload.record(outcome)
    except Unavailable as outage:
        upload.record(outage)
    return msgspec.json.encode(upload)


def _submissions(
    rounds: Iterator[ValidRound | InvalidInput],
) -> Iterator[Submission | InvalidInput]:
    copies: Counter[str] = Counter()  # a file may hold the same round many times, for fresh draws
    for round_ in rounds:
        if isinstance(round_, InvalidInput):
            yield round_
        elif round_.id:
            yield prepare(round_)
        else:
            name = _name_by_content(round_)
            copies[name] += 1
            yield prepare(replace(round_, id=f"{name}.{copies[name]}"))


def _name_by_content(round_: ValidRound) -> str:
    content = (round_.input_sha256, round_.metadata_sha256, round_.seed, round_.details)
    return f"upload-{hashlib.sha256(msgspec.json.encode(content)).hexdigest()[:16]}"


def _rounds(
    manifest: Manifest, content: bytes, limits: Limits, warn: Callable[[str], None]
) -> Iterator[ValidRound | InvalidInput]:
    # The server's own process never reads a table, and need not load these.
    from tam_pipeline.tables.files.locate import Content
    from tam_pipeline.tables.reader import TableReader

    tables, start = {}, 0
    for file in manifest.files:
        data, start = content[start : start + file.size], start + file.size
        if file.table:
            tables[str(file.table)] = Content(file.name, data)
        else:
            yield from _rounds_in(file.name, data, manifest, limits, warn)
    if tables:
        yield TableReader(limits, manifest.options, warn).round(tables, manifest.overrides)


def _rounds_in(
    name: str, data: bytes, manifest: Manifest, limits: Limits, warn: Callable[[str], None]
) -> Iterator[ValidRound | InvalidInput]:
    """The reader takes a path, which every message then trades for the file's own name."""
    with TemporaryDirectory(prefix="tam-") as folder:
        path = str(Path(folder, "upload"))
        Path(path).write_bytes(data)

        def named(message: str) -> str:
            return message.replace(path, name)

        for round_ in rounds_in_file(
            path, limits, manifest.overrides, manifest.options, lambda text: warn(named(text))
        ):
            if isinstance(round_, InvalidInput):
                yield InvalidInput(*map(named, round_.problems))
            else:
                yield round_
