"""What the mechanisms are held against: the paper's baseline, and some that explain its figures."""

from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.shapes import owners
from tam_pipeline.market.market import ONE, Market


def value_matrix(market: Market) -> np.ndarray:
    """Tasks by workers, with 0 where a task does not accept a worker."""
    matrix = np.zeros((len(market.difficulty), len(market.effort)))
    tasks, workers = owners(market), market.accepted
    matrix[tasks, workers] = market.difficulty[tasks] / ONE * market.effort[workers] / ONE
    return matrix


def hungarian(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The optimum of the IN model, by SciPy's dense solver, a form of the Hungarian method."""
    return linear_sum_assignment(matrix, maximize=True)


def blind_greedy(matrix: np.ndarray) -> float:
    """Algorithm 2 without its sort: pairs are taken as listed, whatever they are worth."""
    served, busy, total = set(), set(), 0.0
    tasks, workers = matrix.nonzero()
    for task, worker in zip(tasks.tolist(), workers.tolist(), strict=True):
        if task not in served and worker not in busy:
            served.add(task)
            busy.add(worker)
            total += matrix[task, worker]
    return total


def ceiling(market: Market) -> float:
    """No assignment beats this: each task gets the best worker who could hold it when idle."""
    fits = market.workload[:, None] <= market.capacity
    return float((value_matrix(market) * fits).max(axis=1).sum())


def share_of_liars(matrix: np.ndarray) -> float:
    """Of tasks that gain under the optimum by hiding some of the workers that they accept."""
    honest = _got(matrix)
    could_gain = np.flatnonzero(honest < matrix.max(axis=1))
    return sum(_gains(matrix, task, honest[task]) for task in could_gain) / len(matrix)


def _gains(matrix: np.ndarray, task: int, honest: float) -> bool:
    accepted = np.flatnonzero(matrix[task])
    for size in range(1, len(accepted)):
        for hidden in combinations(accepted, size):
            reported = matrix.copy()
            reported[task, list(hidden)] = 0
            if _got(reported)[task] > honest:
                return True
    return False


def _got(matrix: np.ndarray) -> np.ndarray:
    tasks, workers = hungarian(matrix)
    values = np.zeros(len(matrix))
    values[tasks] = matrix[tasks, workers]
    return values
