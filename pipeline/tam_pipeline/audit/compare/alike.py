"""Treating like items as one batch, so that the optimum needs a pair only for each batch."""

import numpy as np

from tam_pipeline.market.market import Int64s, Market, Pairs


class Batches:
    """A market's items, gathered into batches."""

    def __init__(self, market: Market, *, merge: bool) -> None:
        """With `merge`, tasks that differ in nothing but their requester make one batch."""
        self._original = self.market = market
        self._items = np.arange(market.item_count)  # the original's, batch by batch
        if merge:
            _, tasks, batch_of = np.unique(
                _kinds(market), axis=0, return_index=True, return_inverse=True
            )
            by_item = batch_of.ravel().repeat(market.counts)
            self._items = by_item.argsort(kind="stable")
            self.market = market.rebatched(tasks, np.bincount(by_item))
            if market.max_per_worker is not None:  # a cap that did not bind must not start to
                caps = market.max_per_worker * (market.items_per_worker < market.counts)
                self.market = self.market._replace(max_per_worker=caps[tasks])

    def deal(self, pairs: Pairs, amounts: Int64s) -> Pairs:
        """Returns the original's pairs, in which so many items of each batch have each worker.

        They are dealt in rounds to as few items as possible, so no item gets a worker twice.
        """
        market = self.market
        batches, workers = pairs.tasks.repeat(amounts), pairs.workers.repeat(amounts)
        served = -(-np.bincount(batches, minlength=len(market.overlap)) // market.overlap)
        np.maximum.at(served, pairs.tasks, amounts)
        dealt = np.arange(len(batches)) - batches.searchsorted(batches)
        items = self._items[market.first_items[batches] + dealt % served[batches]]
        by_item = np.lexsort((workers, items))
        return self._original.pairs(items[by_item].astype(np.int32), workers[by_item])


def _kinds(market: Market) -> Int64s:
    """Returns a row for each task, which is the same for tasks whose items are alike."""
    tasks, numbers = np.arange(len(market.overlap)), dict[bytes, int]()
    excluded = [
        numbers.setdefault(market.excluded_by(t).tobytes(), len(numbers)) for t in tasks.tolist()
    ]
    columns = market.sets_of(tasks), excluded, market.difficulty, market.workload, market.overlap
    capped = np.where(market.items_per_worker < market.counts, tasks, -1)  # each is its own kind
    return np.stack((*columns, capped), axis=1, dtype=np.int64)
