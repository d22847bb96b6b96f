"""Whole fits beside ppca-rs and IncrementalPCA, and reading beside pandas."""

import itertools
import statistics
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from ppca_rs import Dataset, PPCAModel
from sklearn.decomposition import IncrementalPCA

import paper
from harness import Ours, best_seconds, print_header, print_row, require
from paper import Floats

MARGIN = 1.03


def spiked(rows: int, n: int, lambdas: Floats) -> tuple[Floats, Floats]:
    """Complete samples of the paper's model with σ = 1, and its subspace."""
    rng = np.random.default_rng(1)
    truth = paper.orthonormal(rng.standard_normal((n, len(lambdas))))
    signal = (rng.standard_normal((rows, len(lambdas))) * lambdas) @ truth.T
    return signal + rng.standard_normal((rows, n)), truth


def load(path: Path) -> Floats:
    if path.suffix != ".csv":
        return np.loadtxt(path)
    return np.ascontiguousarray(pd.read_csv(path).select_dtypes("number").to_numpy(float))


def compare_table(ours: Ours, name: str, table: Floats, d: int, share: float) -> None:
    hidden = (np.random.default_rng(1).random(table.shape) < share) & ~np.isnan(table)
    shown = np.where(hidden, np.nan, table)
    dataset = Dataset(shown)

    def error(filled: Floats) -> float:
        return float(np.sqrt(np.mean((table - filled)[hidden] ** 2)))

    def ppca_run(rounds: int, goal: float) -> tuple[float, float, int]:
        """The error, the seconds spent iterating and the rounds, from a new random start."""
        model, seconds = PPCAModel.init(d, dataset), 0.0
        for done in itertools.count(1):
            began = time.perf_counter()
            model = model.iterate(dataset)
            seconds += time.perf_counter() - began
            if goal > 0 or done == rounds:
                reached = error(model.extrapolate(dataset).numpy())
                if reached <= goal or done == rounds:
                    break
        return reached, seconds, done

    converged = ppca_run(300, 0)[0]
    ours.give(shown)
    for passes in (1, 2, 3):
        ours.seconds("fill", table.shape[1], d, passes)
        ratio = error(ours.read("filled", table.shape[1])) / converged
        if ratio <= MARGIN:
            break
    require(ratio <= MARGIN, f"on {name} our error is {ratio:.3f} of ppca-rs's")
    # The sides take turns, so that a busy spell of the machine slows both.
    runs = [
        (*ppca_run(300, MARGIN * converged), *ours.seconds("fill", table.shape[1], d, passes))
        for _ in range(9)
    ]
    theirs, rounds, seconds = (statistics.median(run[part] for run in runs) for part in (1, 2, 3))
    times = (f"{1e3 * seconds:.1f}", passes, f"{1e3 * theirs:,.0f}", rounds)
    print_row(name, d, share, f"{ratio:.3f}", *times, f"{theirs / seconds:.1f}")


def compare_filling(ours: Ours, tables: list[list[str]]) -> None:
    title = "Time to within 3% of ppca-rs's converged error on hidden cells, ms"
    names = ("ours", "passes", "ppca-rs", "rounds", "× ppca-rs")
    print_header(title, "table", "d", "hidden", "error over ppca-rs's", *names)
    if not tables:
        compare_table(ours, "simulated", spiked(2000, 100, np.linspace(20, 5, 5))[0], 5, 0.5)
    for path, d, share in tables:
        compare_table(ours, Path(path).stem, load(Path(path)), int(d), float(share))


def compare_complete(ours: Ours) -> None:
    rows, n, d = 3000, 10_000, 10
    table, truth = spiked(rows, n, np.linspace(100, 50, d))

    def cosine(components: Floats) -> float:
        return float(np.linalg.svd(components @ truth, compute_uv=False)[-1])

    def incremental(size: int, samples: Floats) -> Floats:
        model = IncrementalPCA(d)
        for first in range(0, len(samples), size):
            model.partial_fit(samples[first : first + size], check_input=False)
        return np.asarray(model.components_)

    def trial_seconds(size: int) -> float:
        return best_seconds(partial(incremental, size, table[:600]), 3)

    size = min((10, 20, 30, 50, 100, 200), key=trial_seconds)
    theirs = best_seconds(partial(incremental, size, table), 3)
    their_cosine = cosine(incremental(size, table))
    title = f"{rows} complete samples with n = {n:,} and d = {d}"
    print_header(title, "method", "µs a sample", "smallest cosine", "× IncrementalPCA")
    print_row(
        f"IncrementalPCA, batches of {size}", f"{1e6 * theirs / rows:.0f}", f"{their_cosine:.4f}", 1
    )
    ours.give(table)
    for name, command, setting in (
        ("`Tracker`, GROUSE", "track", 50),
        ("`StreamingPca`, GROUSE", "components", "grouse"),
        ("`StreamingPca`, default", "components", "em"),
    ):
        [seconds] = ours.seconds(command, n, d, setting)
        reached = cosine(ours.read("components", n))
        require(reached > their_cosine - 0.005, f"{name} reaches only {reached:.4f}")
        cells = (f"{1e6 * seconds / rows:.0f}", f"{reached:.4f}", f"{theirs / seconds:.1f}")
        print_row(name, *cells)


def compare_reading(ours: Ours) -> None:
    pd.set_option("mode.max_threads", 1)
    names = ("MB", "`subtrack fit`", "`pandas.read_csv`", "× pandas")
    print_header("A CSV of 100,000 × 50, ms", "digits", *names)
    table = spiked(100_000, 50, np.array([5.0]))[0]
    table[np.random.default_rng(2).random(table.shape) < 0.1] = np.nan
    path, model = ours.folder / "table.csv", ours.folder / "model.npz"
    for digits in (6, 17):
        pd.DataFrame(table).add_prefix("x").to_csv(path, index=False, float_format=f"%.{digits}g")
        fit = partial(ours.run, "subtrack", "fit", path, "--rank=1", "--passes=1", "-o", model)
        # The sides take turns, so that a busy spell of the machine slows both.
        read = partial(pd.read_csv, path)
        turns = [(best_seconds(fit, 1), best_seconds(read, 1)) for _ in range(15)]
        seconds, theirs = map(min, zip(*turns, strict=True))
        gap = np.abs(np.load(model)["mean"] - pd.read_csv(path).mean().to_numpy()).max()
        require(gap < 0.02, f"the columns' means are {gap:.3f} apart")
        times = (f"{1e3 * seconds:.0f}", f"{1e3 * theirs:.0f}", f"{theirs / seconds:.1f}")
        print_row(digits, f"{path.stat().st_size / 1e6:.0f}", *times)
