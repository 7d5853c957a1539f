"""The share of the optimum of tam-share, for docs/reference/mechanisms.md.

python -m benchmarks.drawn_shares FILE...
"""

import statistics
import sys
from pathlib import Path

from benchmarks import shapes
from benchmarks.shares import print_table
from tam_pipeline.audit.compare.optimum import optimum, total, worth
from tam_pipeline.errors import InvalidInput
from tam_pipeline.mechanisms import assign
from tam_pipeline.readers.files import read_rounds

_REQUESTERS = {"one requester": 1, "5 requesters": 5, "50 requesters": 50}
_SEEDS = 20


def mean_value(market):
    results = (assign("tam-share", market, "first", str(seed)) for seed in range(_SEEDS))
    return statistics.mean(total(worth(market, pairs)) for pairs in results)


def rows(paths):
    for path in paths:
        for round_ in read_rounds(path):
            if isinstance(round_, InvalidInput):
                sys.exit(str(round_))
            if round_.model == "NN" or round_.market.ranks is not None:
                sys.exit(f"{path}: tam-share takes no workloads and no rankings")
            best = optimum(round_.market, 0).bound or 1
            markets = (shapes.dealt(round_.market, count) for count in _REQUESTERS.values())
            yield [f"`{Path(path).stem}`", *(f"{mean_value(one) / best:.1%}" for one in markets)]


if __name__ == "__main__":
    print_table(["round", *_REQUESTERS], rows(sys.argv[1:]))
