"""The Python package beside Rust, and beside scikit-learn's PCA and IncrementalPCA."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.decomposition import PCA, IncrementalPCA

import subtrack
from estimators import spiked
from harness import Ours, best_seconds, print_header, print_row, require
from paper import Floats

SHAPES = [(2000, 50, 3), (100_000, 50, 3), (5000, 2000, 10)]
TURNS = 3


def beside_rust(ours: Ours, rows: int, n: int, d: int) -> None:
    table = subtrack.Stream(n, [20 - k for k in range(d)], alpha=0.5).draw(rows)
    ours.give(table)
    pca = subtrack.StreamingPCA(d)
    rust, python = [], []
    # Taking turns lets both sides meet the same load on the machine.
    for _ in range(TURNS):
        rust += ours.seconds("fit", n, d)
        python.append(best_seconds(lambda: pca.fit(table), rounds=3))
    require((pca.components_.T == ours.read("components", d)).all(), "the components differ")
    times = (f"{1e3 * min(side):.1f}" for side in (rust, python))
    print_row(f"{rows} × {n}, rank {d}", *times, f"{min(python) / min(rust):.2f}")


def streamed(make: Callable[[], Any], table: Floats, size: int, **options: bool) -> Floats:
    model = make()
    for first in range(0, len(table), size):
        model.partial_fit(table[first : first + size], **options)
    return np.asarray(model.components_)


def fitted(model: PCA | subtrack.StreamingPCA, table: Floats) -> Floats:
    return np.asarray(model.fit(table).components_)


def race(title: str, truth: Floats, sides: dict[str, Callable[[], Floats]]) -> None:
    """Times the sides, of which the first is the peer."""
    print_header(title, "method", "ms", "smallest cosine", "speed, times the first's")
    turns = [[best_seconds(fit, 1) for fit in sides.values()] for _ in range(TURNS)]
    seconds = np.min(turns, axis=0)
    cosines = [np.linalg.svd(fit() @ truth, compute_uv=False)[-1] for fit in sides.values()]
    for name, own, cosine in zip(sides, seconds, cosines, strict=True):
        require(cosine > cosines[0] - 0.005, f"{name} reaches only {cosine:.4f}")
        print_row(name, f"{1e3 * own:.0f}", f"{cosine:.4f}", f"{seconds[0] / own:.2f}")


def beside_incremental_pca() -> None:
    table, truth = spiked(3000, 10_000, np.linspace(100, 50, 10))
    theirs = partial(streamed, partial(IncrementalPCA, 10), check_input=False)
    size = min(
        (10, 20, 30, 50, 100), key=lambda k: best_seconds(partial(theirs, table[:300], k), 2)
    )
    ours = partial(subtrack.StreamingPCA, 10)
    sides: dict[str, Callable[[], Floats]] = {
        f"`IncrementalPCA.partial_fit`, batches of {size}": partial(theirs, table, size),
        "`StreamingPCA.partial_fit`, the same batches": partial(streamed, ours, table, size),
        "`StreamingPCA.fit`, three passes": partial(fitted, ours(), table),
    }
    race("3000 complete rows of 10,000 columns at rank 10", truth, sides)


def beside_pca() -> None:
    table, truth = spiked(100_000, 200, np.linspace(20, 5, 10))
    solvers = {
        f"`PCA`, {solver}": partial(fitted, PCA(10, svd_solver=solver, random_state=0), table)
        for solver in ("covariance_eigh", "randomized", "arpack", "full")
    }
    fastest = min(solvers, key=lambda name: best_seconds(solvers[name], 1))
    ours = partial(fitted, subtrack.StreamingPCA(10), table)
    sides: dict[str, Callable[[], Floats]] = {fastest: solvers[fastest], "`StreamingPCA.fit`": ours}
    race("100,000 complete rows of 200 columns at rank 10", truth, sides)


def compare_python(ours: Ours) -> None:
    beside_incremental_pca()
    beside_pca()
    print_header("From Python", "table", "Rust, ms", "Python, ms", "ratio")
    for shape in SHAPES:
        beside_rust(ours, *shape)
