"""What a search for a shortest path reads and notes: distances, potentials and arcs' weights."""

from tam_pipeline.mechanisms.jit.compiler import step
from tam_pipeline.mechanisms.jit.wide import Wide, load, minus, plus, product, store
from tam_pipeline.mechanisms.tam_requester import flow, heap
from tam_pipeline.mechanisms.tam_requester.network import NO_LIMIT, Network, set_potential


@step
def finish(network: Network, length: Wide) -> None:
    """Raises the potentials, so that no reduced cost is negative after a path of this length."""
    counts = network.counts[0]
    for place in range(counts.settled):
        vertex = network.settled[place]
        rise = minus(length, load(network.distance, vertex))
        if rise != (0, 0):
            set_potential(network, vertex, plus(load(network.potential, vertex), rise))
            counts.repriced += 0 <= vertex - len(network.effort) < len(network.groups)
    counts.settled = 0
    heap.clear(network.heap)


@step
def reach(network: Network, vertex: int, distance: Wide, parent: int) -> bool:
    """Notes a path to a vertex that is not settled, and returns whether it is the shortest yet."""
    row, counts = network.vertices[vertex], network.counts[0]
    if row.search == counts.search and load(network.distance, vertex) <= distance:
        return False
    store(network.potential, vertex, potential_of(network, vertex))
    store(network.distance, vertex, distance)
    row.search, row.attempt, row.settled, row.parent = counts.search, counts.attempt, False, parent
    return True


@step
def settle(network: Network, vertex: int) -> None:
    network.vertices[vertex].settled = True
    network.settled[network.counts[0].settled] = vertex
    network.counts[0].settled += 1


@step
def is_settled(network: Network, vertex: int) -> bool:
    row = network.vertices[vertex]
    return bool(row.search == network.counts[0].search and row.settled)


@step
def potential_of(network: Network, vertex: int) -> Wide:
    """Every attempt at a turn starts from potentials of 0."""
    if network.vertices[vertex].attempt != network.counts[0].attempt:
        return 0, 0
    return load(network.potential, vertex)


@step
def weight_of(network: Network, bidder: int, worker: int) -> Wide:
    if bidder >= len(network.groups):
        return 0, 0
    high, low = product(2 * network.groups[bidder].difficulty, network.effort[worker])
    return high, low + 1


@step
def headroom(network: Network, bidder: int, worker: int) -> int:
    """Returns how many more of the bidder's items could have this worker."""
    limit: int = network.bidders[bidder - len(network.effort)].limit
    return limit if limit == NO_LIMIT else limit - flow.amount_between(network.flow, bidder, worker)
