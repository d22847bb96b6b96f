# mypy: disable-error-code="import-untyped, import-not-found, attr-defined, no-untyped-call"
"""Tables in partitions. Each task reads one partition, and only sums and models travel.

The tasks are pure, so Dask repeats those of a worker that it loses.
"""

import copy
from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from typing import Any

import dask
import numpy as np

from ._estimator import table_of
from ._jobs import run_job
from ._native import Pca, PooledFit, part_sums
from ._options import FitOptions
from ._tables import Floats, Table, contiguous, is_sparse, names_of

# The start, and the rank under "auto", come from so many rows, or fewer if they are very wide.
_START_ROWS = 4096
_START_CELLS = 1 << 23
_START_ROWS_PER_COMPONENT = 10
# How many partitions' sums one task adds up.
_FAN_IN = 8


def is_frame(X: Any) -> bool:
    return hasattr(X, "columns")


def whole_rows(X: Any) -> Any:
    """`X`, with no row cut in two."""
    if X.ndim != 2:
        raise ValueError(f"`X` must have rows and columns, got {X.ndim} axes")
    return X if is_frame(X) or X.numblocks[1] == 1 else X.rechunk({1: -1})


def heading(X: Any) -> Any:
    """A table in memory that has the columns of `X`."""
    return X._meta if is_frame(X) else np.empty((0, whole_rows(X).shape[1]))


def partitions(X: Any) -> list[Any]:
    parts = whole_rows(X).to_delayed()
    return list(parts) if is_frame(X) else list(parts[:, 0])


def fit_pca(
    X: Any, fitting: FitOptions, sparse: str | None, keywords: Mapping[str, str]
) -> tuple[Pca, str]:
    """Batch EM, from a fit to a few rows of each partition."""
    settings = fitting.settings
    algorithm = None if settings.algorithm == "em" else settings.algorithm
    given = {
        "algorithm": algorithm,
        "memory": settings.memory,
        "robust": settings.robust or None,
        "passes": fitting.passes,
        "holdout": fitting.holdout,
    }
    for name, value in given.items():
        if value is not None:
            raise ValueError(f"a fit on Dask is batch EM, so it cannot take {name}={value!r}")

    parts, columns = partitions(X), heading(X).shape[1]
    fewest = _START_ROWS_PER_COMPONENT * (fitting.rank or 1)
    rows = max(min(_START_ROWS, _START_CELLS // max(columns, 1)), fewest)
    step = -(-len(parts) // rows)
    picks = [
        dask.delayed(_pick)(part, -(-rows * step // len(parts)), (settings.seed, place))
        for place, part in enumerate(parts)
        if place % step == 0
    ]
    selection = table_of(_stack(dask.compute(*picks)), sparse)
    start, findings = run_job(
        lambda watch: Pca.fit(selection, fitting, watch), keywords=keywords, quiet=True
    )

    rounds, model = run_job(lambda watch: PooledFit(start, watch)), None
    while model is None:
        shared = dask.delayed(rounds.model(), traverse=False)
        total = _total([dask.delayed(_sums)(part, shared, start.rank, sparse) for part in parts])
        model = _absorb(rounds, total.compute())
    # A fit of no passes gives the warnings that concern the whole table's columns.
    no_rows, checking = Table(np.empty((0, columns)), names_of(X)), FitOptions(model, passes=0)
    return run_job(lambda watch: Pca.fit(no_rows, checking, watch), keywords=keywords)[0], findings


def _pick(part: Any, count: int, seed: Sequence[int]) -> Any:
    rows = part.shape[0]
    chosen = np.sort(np.random.default_rng(seed).choice(rows, min(count, rows), replace=False))
    if is_sparse(part):
        return part.tocsr()[chosen]
    return table_of(part.iloc[chosen] if is_frame(part) else part[chosen], least_rows=0).cells


def _stack(picks: Sequence[Any]) -> Any:
    if is_sparse(picks[0]):
        import scipy.sparse

        return scipy.sparse.vstack(picks)
    return np.vstack(picks)


def _sums(part: Any, model: Floats, rank: int, sparse: str | None) -> Floats:
    table, model = table_of(part, sparse, least_rows=0), contiguous(model)
    return run_job(lambda watch: part_sums(model, rank, table, watch))


def _total(terms: list[Any]) -> Any:
    """Adds in a fixed tree, so that the result does not depend on which worker is first."""
    while len(terms) > 1:
        groups = (terms[first : first + _FAN_IN] for first in range(0, len(terms), _FAN_IN))
        terms = [dask.delayed(reduce)(np.add, group) for group in groups]
    return terms[0]


def _absorb(rounds: PooledFit, total: Floats) -> Pca | None:
    return run_job(lambda watch: rounds.absorb(contiguous(total), watch))


def shipped(estimator: Any, **parameters: object) -> Any:
    """The estimator as it is now, as one node of the graph."""
    estimator = copy.deepcopy(copy.copy(estimator).set_params(progress=False, **parameters))
    return dask.delayed(estimator, traverse=False)


def map_rows(
    estimator: Any, method: str, X: Any, columns: Collection[Any] | None, **parameters: object
) -> Any:
    """Lazily call `method` on each partition. It answers in `columns`, or else in those of `X`."""
    X, shared = whole_rows(X), shipped(estimator, **parameters)
    if is_frame(X):
        names = X.columns if columns is None else columns
        meta = X._meta.iloc[:, :0].reindex(columns=names).astype(np.float64)
        return X.map_partitions(_answer_frame, shared, method, names, meta=meta)
    width = X.shape[1] if columns is None else len(columns)
    chunks, meta = (X.chunks[0], (width,)), np.empty((0, 0))
    return X.map_blocks(_answer, shared, method, width, chunks=chunks, dtype=float, meta=meta)


def _answer(part: Any, estimator: Any, method: str, width: int) -> Floats:
    if part.shape[0] == 0:
        return np.empty((0, width))
    return np.asarray(getattr(estimator, method)(part))


def _answer_frame(part: Any, estimator: Any, method: str, names: Sequence[Any]) -> Any:
    return type(part)(_answer(part, estimator, method, len(names)), part.index, names)
