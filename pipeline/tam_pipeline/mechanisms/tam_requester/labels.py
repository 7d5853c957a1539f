"""What a search for a shortest path reads and notes: distances, potentials and arcs' weights."""

from tam_pipeline.mechanisms.jit.compiler import step
from tam_pipeline.mechanisms.jit.memory import prefetch
from tam_pipeline.mechanisms.jit.wide import Wide, minus, plus, product
from tam_pipeline.mechanisms.tam_requester import flow, heap
from tam_pipeline.mechanisms.tam_requester.network import NO_LIMIT, Network, set_potential

_AHEAD = 12  # of a list's workers


@step
def finish(network: Network, length: Wide) -> None:
    """Raises the potentials, so that no reduced cost is negative after a path of this length."""
    counts = network.counts[0]
    for place in range(counts.settled):
        vertex = network.settled[place]
        rise = minus(length, distance_of(network, vertex))
        if rise != (0, 0):
            set_potential(network, vertex, plus(potential_of(network, vertex), rise))
            counts.repriced += 0 <= vertex - len(network.effort) < len(network.groups)
    counts.settled = 0
    heap.clear(network.heap)


@step
def reach(network: Network, vertex: int, distance: Wide, parent: int) -> bool:
    """Notes a path to a vertex that is not settled, and returns whether it is the shortest yet."""
    row = network.vertices[vertex]
    if is_reached(network, vertex) and distance_of(network, vertex) <= distance:
        return False
    row.search, row.parent = network.counts[0].search, parent
    row.distance[0], row.distance[1] = distance
    return True


@step
def settle(network: Network, vertex: int) -> None:
    """Marks it by negating the number of its search."""
    network.vertices[vertex].search = -network.counts[0].search
    network.settled[network.counts[0].settled] = vertex
    network.counts[0].settled += 1


@step
def is_reached(network: Network, vertex: int) -> bool:
    """Returns whether the search has a path to it, but has not settled it."""
    return bool(network.vertices[vertex].search == network.counts[0].search)


@step
def is_settled(network: Network, vertex: int) -> bool:
    return bool(network.vertices[vertex].search == -network.counts[0].search)


@step
def distance_of(network: Network, vertex: int) -> Wide:
    row = network.vertices[vertex]
    return row.distance[0], row.distance[1]


@step
def potential_of(network: Network, vertex: int) -> Wide:
    """Every attempt at a turn starts from potentials of 0."""
    row = network.vertices[vertex]
    if row.attempt != network.counts[0].attempt:
        return 0, 0
    return row.potential[0], row.potential[1]


@step
def weight_of(network: Network, bidder: int, worker: int) -> Wide:
    if bidder >= len(network.groups):
        return 0, 0
    high, low = product(2 * network.bidders[bidder].difficulty, network.effort[worker])
    return high, low + 1


@step
def headroom(network: Network, bidder: int, worker: int) -> int:
    """Returns how many more of the bidder's items could have this worker."""
    limit: int = network.bidders[bidder - len(network.effort)].limit
    return limit if limit == NO_LIMIT else limit - flow.amount_between(network.flow, bidder, worker)


@step
def prefetch_workers(network: Network, begin: int, end: int) -> None:
    for place in range(begin, min(end, begin + _AHEAD)):
        prefetch(network.vertices, network.members[place])


@step
def prefetch_holder(network: Network, vertex: int) -> None:
    arc = network.flow.first[vertex]
    if arc != flow.NONE:
        bidder = network.flow.arcs[arc].bidder
        prefetch(network.vertices, bidder)
        prefetch(network.bidders, bidder - len(network.effort))
