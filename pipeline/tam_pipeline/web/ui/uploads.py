"""Submitting the files that an operator drops on the page.

A round with no id gets one from its own content. So sending a file again submits no round twice,
whether the upload was cut short or some of its lines have been mended.
"""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise, takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import msgspec

from tam_pipeline.errors import InvalidInput, PipelineError, Unavailable
from tam_pipeline.market.limits import Limits
from tam_pipeline.market.valid_round import ValidRound
from tam_pipeline.readers.formats import rounds_in_file
from tam_pipeline.rounds.records import Receipt
from tam_pipeline.rounds.service import Submission, prepare
from tam_pipeline.service import Service
from tam_pipeline.tables.options import TableOptions
from tam_pipeline.tables.schema import SCHEMAS

if TYPE_CHECKING:
    from tam_pipeline.tables.files.locate import Source
    from tam_pipeline.tables.reader import TableReader

MAX_REFUSALS = 10_000  # a refusal is far longer than the shortest line that earns one


class File(msgspec.Struct, forbid_unknown_fields=True):
    """One file of an upload."""

    name: str
    size: int


class Place(msgspec.Struct, forbid_unknown_fields=True):
    """Where a table is: in which of the files, by position, and in a workbook on which sheet."""

    file: Annotated[int, msgspec.Meta(ge=0)]
    sheet: str | None = None


class Manifest(msgspec.Struct, forbid_unknown_fields=True):
    """The first line of an upload's body. The files' bytes follow it, in order."""

    files: Annotated[list[File], msgspec.Meta(min_length=1)]
    tables: dict[str, Place] = {}  # by kind; with any, the files make one round together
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


def read_body(body: bytes) -> tuple[Manifest, list[bytes]]:
    """Returns the manifest, and each file's bytes."""
    head, _, content = body.partition(b"\n")
    try:
        manifest = msgspec.json.decode(head, type=Manifest)
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise InvalidInput(f"the upload is malformed ({error}): reload the page") from None
    bounds = list(accumulate((file.size for file in manifest.files), initial=0))
    if bounds[-1] != len(content):
        raise InvalidInput("a file changed while it was being sent: drop it again")
    places = manifest.tables.items()
    if any(kind not in SCHEMAS or place.file >= len(manifest.files) for kind, place in places):
        raise InvalidInput("the upload names a table or a file that is not there: reload the page")
    return manifest, [content[start:end] for start, end in pairwise(bounds)]


def submit_body(service: Service, body: bytes) -> bytes:
    return submit_files(service, *read_body(body))


def submit_files(service: Service, manifest: Manifest, contents: list[bytes]) -> bytes:
    """Does what `tam submit` does, and returns an `Upload`."""
    upload = Upload()
    rounds = _rounds(manifest, contents, service.limits, upload.warnings.append)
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


def table_reader(
    manifest: Manifest, contents: list[bytes], limits: Limits
) -> tuple["TableReader", "Source"]:
    """The reader drops its warnings, since the page has them from the preview."""
    # The server's own process never reads a table, and need not load this.
    from tam_pipeline.tables.reader import Content, TableReader

    files = [Content(file.name, data) for file, data in zip(manifest.files, contents, strict=True)]
    titles = {kind: place.sheet for kind, place in manifest.tables.items() if place.sheet}
    source: Source = {kind: files[place.file] for kind, place in manifest.tables.items()}
    if len(files) == 1 and titles:  # a whole workbook, as `tam solve` would read it
        source, titles = files[0], dict.fromkeys(SCHEMAS, "") | titles
    sheets = [f"{kind}={title}" for kind, title in titles.items()]
    return TableReader(limits, replace(manifest.options, sheet=sheets), lambda _: None), source


def _rounds(
    manifest: Manifest, contents: list[bytes], limits: Limits, warn: Callable[[str], None]
) -> Iterator[ValidRound | InvalidInput]:
    if manifest.tables:
        reader, source = table_reader(manifest, contents, limits)
        yield reader.round(source, manifest.overrides)
    else:
        for file, data in zip(manifest.files, contents, strict=True):
            yield from _rounds_in(file.name, data, manifest, limits, warn)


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
