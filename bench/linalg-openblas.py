"""The SciPy side of bench/linalg.mjs: reads one problem as JSON, and prints each job's best time and its check value."""
import json
import sys
import time

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

problem = json.load(sys.stdin)
x, t, noise = np.array(problem["x"]), np.array(problem["t"]), problem["noise"]


def covariance():
    r = np.sqrt(5 * cdist(x, x, "sqeuclidean"))
    decay = np.exp(-r)
    k = (1 + r + r * r / 3) * decay
    # The transpose of a symmetric matrix is the same matrix in Fortran's order, which LAPACK takes without reordering.
    return k, -5 / 6 * (1 + r) * decay, (k + noise * np.eye(len(t))).T


def likelihood():
    k, slopes, c = covariance()
    lower = lapack.dpotrf(c, lower=1, overwrite_a=1)[0]
    alpha = lapack.dpotrs(lower, t, lower=1)[0]
    error = np.log(lower.diagonal()).sum() + t @ alpha / 2
    half = lapack.dpotri(lower, lower=1, overwrite_c=1)[0]
    g = half + np.tril(half, -1).T - np.outer(alpha, alpha)
    weighed = g * slopes
    along_precisions = weighed.sum(axis=1) @ (x * x) - (x * (weighed @ x)).sum(axis=0)
    return error + noise * g.trace() / 2 + along_precisions.sum() + np.vdot(g, k) / 2


def best_time(job):
    times, end = [], time.perf_counter() + problem["milliseconds"] / 1000
    while len(times) < 3 or time.perf_counter() < end:
        start = time.perf_counter()
        value = job()
        times.append(time.perf_counter() - start)
    return {"ms": 1000 * min(times), "value": float(value)}


matrix = covariance()[2]
factor = lapack.dpotrf(matrix, lower=1)[0]
jobs = {
    "cholesky": lambda: np.log(lapack.dpotrf(matrix, lower=1, clean=0)[0].diagonal()).sum(),
    "inverse": lambda: lapack.dpotri(factor, lower=1)[0][-1, -1],
    "likelihood": likelihood,
}
print(json.dumps({name: best_time(job) for name, job in jobs.items()}))
