"""The parts of the rounds' store, put together."""

from tam_pipeline.ledger.connection import Connection
from tam_pipeline.ledger.notifier import Notifier
from tam_pipeline.market.limits import Limits
from tam_pipeline.rounds.store.leases import Leases
from tam_pipeline.rounds.store.listing import Listing
from tam_pipeline.rounds.store.open_rounds import OpenRounds
from tam_pipeline.rounds.store.payloads import Payloads
from tam_pipeline.rounds.store.queries import Queries
from tam_pipeline.rounds.store.stored_rounds import StoredRounds
from tam_pipeline.rounds.store.submissions import Submissions
from tam_pipeline.rounds.store.waiting import Waiting


class RoundStore:
    """All that is done to rounds in Redis."""

    def __init__(self, connection: Connection, notifier: Notifier, limits: Limits) -> None:
        self.notifier = notifier
        self.submissions = Submissions(connection)
        self.open_rounds = OpenRounds(connection, limits)
        self.leases = Leases(connection, Payloads(connection, self.open_rounds))
        self.queries = Queries(connection)
        self.listing = Listing(connection)
        self.stored_rounds = StoredRounds(connection, self.open_rounds)
        self.waiting = Waiting(self.queries, notifier)
