"""Rounds on their way in: submit, cancel, retry, purge."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, cast

from tam_pipeline.errors import Conflict, Full, PipelineError, TooLarge, not_found
from tam_pipeline.ledger import chunks
from tam_pipeline.ledger.connection import Argument, Connection
from tam_pipeline.ledger.outcomes import only
from tam_pipeline.ledger.values import new_token, read_record
from tam_pipeline.market.seeds import draw_seed, needs_seed
from tam_pipeline.market.valid_round import ValidRound, least_format
from tam_pipeline.rounds.records import Receipt, State, Status
from tam_pipeline.rounds.store.packing import FORMAT, pack, unpack
from tam_pipeline.rounds.store.round_record import status_of
from tam_pipeline.streams.records import ARCHIVE_GROUP

_BATCH_ROUNDS = 128
_DIFFERENCES = {
    b"input": "other content",
    b"metadata": "other metadata",
    b"seed": "another seed",
}


class Submission(NamedTuple):
    """A round with all that is drawn for it, in the order of submit.lua's arguments.

    Sending the same one again is a replay, not a duplicate.
    """

    id: str
    run: str
    input_hash: str
    metadata_hash: str
    mechanism: str
    tasks: int
    seed_source: str
    seed: str
    reserve: int
    size: int
    packed: bytes
    urgent: int


def prepare(round_: ValidRound, *, urgent: bool = False) -> Submission:
    """The part of submitting that needs no Redis, and so can be done in another process."""
    if round_.seed is not None:
        seed_source, seed = "given", round_.seed
    elif needs_seed(round_.mechanism, round_.priority):
        seed_source, seed = "drawn", draw_seed()
    else:
        seed_source, seed = "", ""
    packed = pack(round_)
    return Submission(
        round_.id or new_token(),
        new_token(),
        round_.input_sha256,
        round_.metadata_sha256,
        round_.mechanism,
        len(round_.task_ids),
        seed_source,
        seed,
        round_.result_bytes,
        len(packed),
        packed,
        int(bool(urgent)),
    )


class Submissions:
    """Accepts whole rounds, and cancels, retries or purges rounds of any kind."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def submit(self, submission: Submission) -> Receipt:
        return only(self.submit_many([submission]))

    def submit_many(
        self, submissions: Iterable[Submission | PipelineError]
    ) -> Iterator[Receipt | PipelineError]:
        """A receipt or a refusal for each, in order. An error among the input keeps its place.

        Raises `Unavailable` if Redis cannot be reached.
        """
        for batch in chunks.batches(submissions, _size_of, _BATCH_ROUNDS):
            arguments: list[Argument] = []
            for position, item in enumerate(batch):
                if isinstance(item, Submission):
                    try:
                        arguments += self._hand_over(item)
                    except (Full, TooLarge) as refusal:
                        batch[position] = refusal
            replies = iter(self._store(arguments, len(batch)))
            for item in batch:
                yield self._outcome(item, next(replies)) if isinstance(item, Submission) else item

    def cancel(self, round_id: str) -> Status:
        verdict, status = self._change("rounds/cancel", round_id)
        if verdict == b"ended":
            raise too_late_to_cancel(status)
        return status

    def retry(self, round_id: str) -> Status:
        verdict, status = self._change("rounds/retry", round_id)
        if verdict == b"not abandoned":
            raise Conflict(
                f"round {round_id!r} is {status.state}: only a failed or cancelled round is retried"
            )
        if verdict == b"never closed":
            raise Conflict(f"round {round_id!r} was cancelled while open: open a new round instead")
        if verdict == b"of a pool":
            raise Conflict(
                f"round {round_id!r} cannot be retried: its pool runs the next by itself"
            )
        return status

    def purge(self, round_id: str, *, tombstone: bool = True) -> tuple[bool, bool, int]:
        """Returns whether Redis had the round or a copy, whether it left a tombstone, and when."""
        verdict, at, tombstones = self._connection.run_for_receipt(
            "rounds/purge", round_id, new_token(), ARCHIVE_GROUP if tombstone else ""
        )
        if verdict not in (b"erased", b"unknown"):
            raise Conflict(
                f"round {round_id!r} is {verdict.decode()}: cancel it or let it end, then purge it"
            )
        return verdict == b"erased", tombstones == b"1", int(at)

    def _outcome(self, submission: Submission, reply: list[bytes]) -> Receipt | PipelineError:
        if reply[0] == b"input" and (other := self._hash_in_other_format(submission, reply[1])):
            # Without its bytes the round can only be compared, never stored under that hash.
            (reply,) = self._store([*submission._replace(input_hash=other, packed=b"")], 1)
        return _outcome(submission.id, *reply)

    def _hash_in_other_format(self, submission: Submission, stored_run: bytes) -> str | None:
        """Returns the hash that the same round would have had under another limit on pairs."""
        round_ = unpack(submission.packed)
        if round_.format == 1:
            return round_.in_format(2).input_sha256
        if least_format(round_.mechanism, round_.priority, round_.market) > 1:
            return None
        # Version 1 takes time for every pair, so only a round that was taken can warrant it.
        key = self._connection.key("input", stored_run.decode())
        stored = chunks.fetch(self._connection, key)
        if stored is None or not 1 <= stored[0] <= FORMAT:  # gone, or an open round's roster
            return None
        known = unpack(stored)
        if known.format > 1 or known.market.pair_count != round_.market.pair_count:
            return None
        return round_.in_format(1).input_sha256

    def _store(self, arguments: list[Argument], rounds: int) -> Iterable[list[bytes]]:
        try:
            return (
                self._connection.run_for_receipt("rounds/submit", *arguments) if arguments else []
            )
        except Full:  # Redis refused to run the script at all
            return [[b"full", b"", b""]] * rounds

    def _change(self, script: str, round_id: str) -> tuple[bytes, Status]:
        verdict, record = self._connection.run_for_receipt(script, round_id, new_token())
        if verdict == b"unknown":
            raise not_found(round_id)
        return verdict, status_of(round_id, read_record(record))

    def _hand_over(self, submission: Submission) -> Submission:
        """Returns the script's arguments, which lack the packed round if that was uploaded."""
        if submission.size > chunks.MAX_BYTES:
            raise TooLarge(
                f"round {submission.id!r} packs to {submission.size:,} bytes, and Redis holds at "
                "most 512 MB in one value: split the round"
            )
        fits = chunks.hand_over(self._connection, submission.run, submission.packed, new_work=True)
        return submission if fits else submission._replace(packed=b"")


def _size_of(item: Submission | PipelineError) -> int:
    return item.size if isinstance(item, Submission) else 0


def too_late_to_cancel(status: Status) -> Conflict:
    return Conflict(f"round {status.id!r} cannot be cancelled: it is already {status.state}")


def _outcome(round_id: str, verdict: bytes, run: bytes, state: bytes) -> Receipt | PipelineError:
    if verdict in (b"accepted", b"duplicate"):
        return Receipt(round_id, run.decode(), cast(State, state.decode()), verdict == b"duplicate")
    if verdict in _DIFFERENCES:
        return Conflict(
            f"round {round_id!r} already exists with {_DIFFERENCES[verdict]}: "
            "give this one a new id"
        )
    return Full() if verdict == b"full" else chunks.upload_lost()
