"""The paper's three algorithms, step for step as printed, in plain NumPy."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

EPSILON = 1e-9


def orthonormal(x: Floats) -> Floats:
    values, vectors = np.linalg.eigh(x.T @ x)
    result: Floats = x @ ((vectors / np.sqrt(values)) @ vectors.T)
    return result


def coefficients(x: Floats, y: Floats, seen: Mask) -> Floats | None:
    """Least squares on the observed rows; None where the sample is to be skipped."""
    rows = x[seen]
    gram = rows.T @ rows
    if np.linalg.eigvalsh(gram)[0] <= EPSILON:
        return None
    return np.asarray(np.linalg.solve(gram, rows.T @ y[seen]), dtype=np.float64)


def oja(x: Floats, y: Floats, seen: Mask, tau: float) -> Floats:
    w = coefficients(x, y, seen)
    if w is None:
        return x
    return orthonormal(x + tau / len(y) * np.outer(np.where(seen, y, x @ w), w))


def grouse(x: Floats, y: Floats, seen: Mask, tau: float) -> Floats:
    w = coefficients(x, y, seen)
    if w is None:
        return x
    p = x @ w
    r = np.where(seen, y - p, 0.0)
    p_norm, r_norm = np.linalg.norm(p), np.linalg.norm(r)
    theta = tau / len(y) * r_norm * p_norm
    turn = (np.cos(theta) - 1) * p / p_norm + np.sin(theta) * r / r_norm
    turned: Floats = x + np.outer(turn, w / np.linalg.norm(w))
    return turned


def petrels(
    x: Floats, gain: Floats, y: Floats, seen: Mask, gamma: float, alpha: float
) -> tuple[Floats, Floats]:
    w = coefficients(x, y, seen)
    if w is None:
        return x, gain
    r = np.where(seen, y - x @ w, 0.0)
    v = gain @ w / gamma
    return x + np.outer(r, gain @ w), gain / gamma - alpha * np.outer(v, v) / (1 + alpha * w @ v)


def sample(
    rng: np.random.Generator, truth: Floats, lambdas: Floats, alpha: float, sigma: float
) -> tuple[Floats, Mask]:
    n, d = truth.shape
    y = truth @ (lambdas * rng.standard_normal(d)) + sigma * rng.standard_normal(n)
    return y, rng.random((n,)) < alpha
