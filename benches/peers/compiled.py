"""GROUSE in Numba: in place, with fast math, and touching the whole basis only to turn it."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from paper import Floats

Indices = NDArray[np.int64]


@njit(fastmath=True)
def grouse_sparse(x: Floats, indices: Indices, values: Floats, tau: float) -> None:
    n, d = x.shape
    rows = np.empty((len(indices), d))
    for k, i in enumerate(indices):
        for j in range(d):
            rows[k, j] = x[i, j]
    w = np.linalg.solve(rows.T @ rows, values @ rows)
    r = values - rows @ w
    w_norm, r_norm = np.sqrt(w @ w), np.sqrt(r @ r)
    theta = tau / n * r_norm * w_norm
    turn = x @ (w * ((np.cos(theta) - 1) / w_norm))
    scale = np.sin(theta) / r_norm
    for k, i in enumerate(indices):
        turn[i] += scale * r[k]
    u = w / w_norm
    for i in range(n):
        for j in range(d):
            x[i, j] += turn[i] * u[j]


@njit
def grouse_dense(x: Floats, y: Floats, tau: float) -> None:
    """Lists the observed entries without a branch, which a random mask would mispredict."""
    indices, values = np.empty(len(y), np.int64), np.empty(len(y))
    count = 0
    for i, value in enumerate(y):
        indices[count], values[count] = i, value
        count += int(not np.isnan(value))
    grouse_sparse(x, indices[:count], values[:count], tau)
