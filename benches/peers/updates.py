"""One update, and one step of Figure 3, beside NumPy and Numba."""

from collections.abc import Callable

import numpy as np

import compiled
import paper
from harness import Ours, best_seconds, print_header, print_row, require
from paper import Floats, Mask

# As in benches/src/lib.rs. A difference would fail the check of the answers.
TAU, MU, DELTA = 0.5, 5.0, 1.0
RULES = ("oja", "grouse", "petrels")


def numpy_run(name: str, x: Floats, samples: list[tuple[Floats, Mask]], alpha: float) -> Floats:
    n, d = x.shape
    gain = DELTA / n * np.eye(d)
    for y, seen in samples:
        if name == "petrels":
            x, gain = paper.petrels(x, gain, y, seen, 1 - MU / n, alpha)
        else:
            x = (paper.oja if name == "oja" else paper.grouse)(x, y, seen, TAU)
    return x


def numba_run(table: Floats, alpha: float) -> Callable[[Floats], None]:
    """Numba gets the form of sample that we get."""
    lists = [(np.flatnonzero(~np.isnan(y)), y[~np.isnan(y)]) for y in table]

    def run(x: Floats) -> None:
        for y, (indices, values) in zip(table, lists, strict=True):
            if alpha <= 0.1:
                compiled.grouse_sparse(x, indices, values, TAU)
            else:
                compiled.grouse_dense(x, y, TAU)

    return run


def require_same_span(ours: Floats, theirs: Floats, name: str) -> None:
    gap = np.linalg.norm(ours - (basis := paper.orthonormal(theirs)) @ (basis.T @ ours))
    require(bool(gap < 1e-9), f"{name}'s subspace is {gap:.1e} from ours")


def compare_shape(ours: Ours, n: int, d: int, alpha: float) -> None:
    seconds = ours.seconds("update", n, d, alpha)
    start, table = ours.read("start", d), ours.read("table", n)
    samples = [(np.nan_to_num(y), ~np.isnan(y)) for y in table]
    for name in RULES:
        require_same_span(ours.read(name, d), numpy_run(name, start, samples, alpha), name)
    run, x = numba_run(table, alpha), start.copy()
    run(x)
    require_same_span(ours.read("grouse", d), x, "Numba")
    numpy = best_seconds(lambda: numpy_run("grouse", start, samples, alpha), 15) / len(table)
    numba = best_seconds(lambda: run(x), 45) / len(table)
    times = (f"{1e6 * value:,.1f}" for value in (*seconds, numpy, numba))
    print_row(
        f"{n:,}", d, alpha, *times, *(f"{peer / max(seconds):.1f}" for peer in (numpy, numba))
    )


def compare_updates(ours: Ours) -> None:
    names = ("Oja", "GROUSE", "PETRELS", "NumPy", "Numba", "× NumPy", "× Numba")
    print_header("One update, µs", "n", "d", "α", *names)
    for line in ours.run("measure", "shapes").splitlines():
        n, d, alpha = line.split()
        compare_shape(ours, int(n), int(d), float(alpha))


FIGURE_3 = """
kind = "trajectory"
trials = 4
model = { n = 20000, lambda = [5, 4, 3, 2], alpha = 0.5, sigma = 1 }
start = { q0 = 0.5 }
time = { end = 2, points = 21 }
check = { tolerance = 0.03 }
algorithm = [
    { name = "oja", tau = 0.5 },
    { name = "grouse", tau = 0.5 },
    { name = "petrels", mu = 5, delta = 10 },
]
"""


def compare_figure(ours: Ours) -> None:
    """Ours is the whole command, with its set-up, its check against theory and its figure."""
    n, lambdas, rng = 20_000, np.array([5.0, 4.0, 3.0, 2.0]), np.random.default_rng(1)
    truth, start = (paper.orthonormal(rng.standard_normal((n, 4))) for _ in range(2))

    def numpy_steps() -> None:
        oja, grouse, petrels, gain = start, start, start, 10 / n * np.eye(4)
        for _ in range(100):
            y, seen = paper.sample(rng, truth, lambdas, 0.5, 1.0)
            oja, grouse = paper.oja(oja, y, seen, 0.5), paper.grouse(grouse, y, seen, 0.5)
            petrels, gain = paper.petrels(petrels, gain, y, seen, 1 - 5 / n, 0.5)

    manifest = ours.folder / "steps.toml"
    manifest.write_text(FIGURE_3)

    def step_seconds(threads: int) -> float:
        options = ("--fresh", "--threads", threads, "--out", ours.folder)
        return best_seconds(lambda: ours.run("subtrack", "run", manifest, *options), 3) / (8 * n)

    one, two, numpy = step_seconds(1), step_seconds(2), best_seconds(numpy_steps) / 100
    print_header("A step of Figure 3, µs", "ours", "NumPy", "× NumPy", "two threads over one")
    print_row(f"{1e6 * one:.1f}", f"{1e6 * numpy:,.0f}", f"{numpy / one:.1f}", f"{one / two:.2f}")
