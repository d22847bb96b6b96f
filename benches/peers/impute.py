"""Plain `subtrack impute` beside the tools that people fill gaps with today.

benches/README.md says where the tables come from.
"""

import resource
import shutil
import subprocess
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn import datasets
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

from harness import Ours, print_header, print_row
from paper import Floats

PEERS = ("interpolation", "neighbours", "chained", "forest", "missMDA")
HIDDEN_SHARE = 0.2

Fill = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Case:
    name: str
    table: Floats
    hidden: NDArray[np.bool_]
    is_ordered: bool

    def shown(self) -> Floats:
        return np.where(self.hidden, np.nan, self.table)

    def score(self, fill: Fill) -> Floats:
        """The absolute and the squared error over those of the column means, and the seconds."""
        began = processor_seconds()
        filled = fill(self.shown())
        seconds = processor_seconds() - began
        own, means = (
            ((guess - self.table) / np.nanstd(self.table, 0))[self.hidden]
            for guess in (filled, np.nanmean(self.shown(), 0))
        )
        squared = np.sqrt(np.mean(own**2) / np.mean(means**2))
        return np.array([np.mean(abs(own)) / np.mean(abs(means)), squared, seconds])


def processor_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def read(path: Path) -> Floats:
    if path.suffix == ".csv":
        return np.asarray(pd.read_csv(path).select_dtypes("number"), float)
    return np.asarray(np.load(path) if path.suffix == ".npy" else np.loadtxt(path), float)


def hide(table: Floats, shape: str) -> NDArray[np.bool_]:
    """Cells one by one, or in outages of 3 to 100 rows in a column."""
    random, (rows, columns) = np.random.default_rng(1), table.shape
    hidden = random.random(table.shape) < (HIDDEN_SHARE if shape == "scattered" else 0)
    while shape == "outages" and hidden.mean() < HIDDEN_SHARE:
        start = random.integers(rows)
        length = int(np.exp(random.uniform(np.log(3), np.log(min(100, rows / 8)))))
        hidden[start : start + length, random.integers(columns)] = True
    seen = ~np.isnan(table)
    return np.asarray(hidden & seen & ((seen & ~hidden).sum(0) >= 5))


def cases(series: list[Path], unordered: list[Path]) -> Iterator[Case]:
    tables = [(path.stem, read(path), path in series) for path in series + unordered]
    bundled = ("breast_cancer", "diabetes", "digits", "iris", "wine") if not tables else ()
    tables += [(name, getattr(datasets, f"load_{name}")().data, False) for name in bundled]
    for name, table, is_ordered in tables:
        varying = table[:, np.nan_to_num(np.nanstd(table, 0)) > 0]
        for shape in ("scattered", "outages") if is_ordered else ("scattered",):
            yield Case(f"{name}, {shape}", varying, hide(varying, shape), is_ordered)


def chained(shown: Floats, model: object = None, rounds: int = 10) -> IterativeImputer:
    nearest = 60 if shown.shape[1] > 200 else None
    return IterativeImputer(model, max_iter=rounds, n_nearest_features=nearest, random_state=0)


def standardized(imputer: Callable[[Floats], KNNImputer | IterativeImputer]) -> Fill:
    def fill(shown: Floats) -> Floats:
        mean, scale = np.nanmean(shown, 0), np.nanstd(shown, 0)
        scale[scale == 0] = 1
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return np.asarray(imputer(shown).fit_transform((shown - mean) / scale) * scale + mean)

    return fill


def miss_mda(shown: Floats, path: Path) -> Floats:
    """R's imputePCA at rank 8 or half the columns. Its own choice of rank takes minutes."""
    script = (
        "f <- commandArgs(TRUE); x <- as.matrix(read.table(f[1])); d <- min(8, ncol(x) %/% 2);"
        "y <- missMDA::imputePCA(x, d)$completeObs;"
        "write.table(y, f[1], row.names = FALSE, col.names = FALSE)"
    )
    np.savetxt(path, shown)
    subprocess.run(["Rscript", "-e", script, path], check=True, capture_output=True)
    return np.loadtxt(path)


def peer_fills(folder: Path) -> dict[str, Fill]:
    trees = ExtraTreesRegressor(30, max_features="sqrt", min_samples_leaf=2, random_state=0)
    return {
        "interpolation": lambda x: pd.DataFrame(x).interpolate(limit_direction="both").to_numpy(),
        "neighbours": standardized(lambda _: KNNImputer(n_neighbors=8, weights="distance")),
        "chained": standardized(chained),
        "forest": standardized(lambda shown: chained(shown, trees, 4)),
        "missMDA": lambda shown: miss_mda(shown, folder / "table.txt"),
    }


def compare_impute(ours: Ours, series: list[Path], unordered: list[Path], peers: list[str]) -> None:
    source, result, lower, upper = (ours.folder / f"{n}.npy" for n in ("in", "out", "low", "up"))

    def our_fill(shown: Floats) -> Floats:
        np.save(source, shown)
        outputs = ("-o", result, "--lower", lower, "--upper", upper)
        ours.run("subtrack", "impute", source, *outputs, "--threads", 1)
        return np.asarray(np.load(result))

    if "missMDA" in peers and not shutil.which("Rscript"):
        print("\nR is not installed, so missMDA is left out.")
        peers = [name for name in peers if name != "missMDA"]
    fills, ratios = peer_fills(ours.folder), []
    measures = ("absolute, over its", "squared", "× forest's speed", "90% intervals cover")
    print_header("Plain `impute`", "case", "error", "seconds", "best peer", *measures)
    for case in cases(series, unordered):
        own = case.score(our_fill)
        covered = ((np.load(lower) <= case.table) & (case.table <= np.load(upper)))[case.hidden]
        able = [name for name in peers if case.is_ordered or name != "interpolation"]
        theirs = {name: case.score(fills[name]) for name in able}
        if not theirs:
            raise SystemExit(f"none of {', '.join(peers)} can fill {case.name}")
        errors = own[:2] / np.min([score[:2] for score in theirs.values()], 0)
        ratios.append([*errors, theirs["forest"][2] / own[2] if "forest" in theirs else np.nan])
        best = min(theirs, key=lambda name: theirs[name][0])
        shares = (f"{ratio:.2f}" for ratio in ratios[-1])
        print_row(
            case.name, f"{own[0]:.3f}", f"{own[2]:.1f}", best, *shares, f"{covered.mean():.1%}"
        )
    means = (f"{mean:.2f}" for mean in np.exp(np.log(ratios).mean(0)))
    print_row("geometric mean", "", "", "", *means, "")
