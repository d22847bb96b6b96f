# mypy: disable-error-code="import-untyped, import-not-found, attr-defined, no-untyped-call"
"""The fill model on a table in partitions.

One machine learns from a bounded sample of a large table too, so only that sample travels.
"""

from typing import Any

import dask
import numpy as np
from numpy.typing import NDArray

from ._dask import heading, is_frame, map_rows, partitions, shipped, whole_rows
from ._estimator import table_of
from ._frames import index_times
from ._sheets import Times
from ._tables import Floats, Table

Rows = NDArray[np.int64]

# Twice what the fill model samples, so that it still chooses for itself.
_SAMPLE_ROWS = (512, 24_576)
_SAMPLE_CELLS = 1 << 22
# In time order, stretches must be long enough to show cycles and long gaps.
_STRETCHES = {"ordered": 8, "unordered": 256}
# A column that has fewer values in the stretches gets one more, where it has the most.
_ENOUGH_VALUES = 256
# The rows that a partition sees on each side.
_OVERLAP = 1024


def stretches(
    X: Any, order: str, seed: int
) -> tuple[Any, Table, Times | Floats | None, NDArray[np.uint64] | None]:
    """A table with the columns of `X`; a sample of its rows; and their times and stretches."""
    top, parts = heading(X), partitions(X)
    has_clock = order != "none" and index_times(top) is not None
    is_ordered = has_clock or order == "time"
    lengths, counts = zip(*dask.compute(*map(dask.delayed(_survey), parts)), strict=True)
    starts = np.cumsum([0, *lengths])
    rows = _spread(int(starts[-1]), top.shape[1], is_ordered, seed)
    pieces = _take(parts, starts, rows)

    held = np.sum([_survey(piece)[1] for piece in pieces], axis=0)
    rare = np.flatnonzero(held < np.minimum(np.sum(counts, axis=0), _ENOUGH_VALUES))
    if rare.size:
        richest = np.argmax(counts, axis=0)
        found = (dask.delayed(_densest)(parts[richest[at]], int(at)) for at in rare)
        more = [
            starts[richest[at]] + own for at, own in zip(rare, dask.compute(*found), strict=True)
        ]
        rows = np.union1d(rows, np.unique(np.concatenate(more))[: len(rows)])
        pieces = _take(parts, starts, rows)

    sample = _joined(pieces or [top])
    times = index_times(sample) if has_clock else None
    runs = np.cumsum(np.diff(rows, prepend=rows[:1]) > 1).astype(np.uint64)
    if not (is_ordered and runs.any()):
        return top, table_of(sample), times, None
    # The rows' numbers keep a cycle's phase from one stretch to the next.
    return top, table_of(sample), rows.astype(np.float64) if times is None else times, runs


def _is_seen(part: Any) -> NDArray[np.bool_]:
    cells: Floats = np.asarray(table_of(part, least_rows=0).cells)
    return ~np.isnan(cells)


def _survey(part: Any) -> tuple[int, Rows]:
    return len(part), _is_seen(part).sum(axis=0)


def _spread(rows: int, columns: int, is_ordered: bool, seed: int) -> Rows:
    """One stretch at a random place in each of some equal parts of the table."""
    wanted = int(np.clip(_SAMPLE_CELLS // max(columns, 1), *_SAMPLE_ROWS))
    if rows <= wanted:
        return np.arange(rows)
    count = _STRETCHES["ordered" if is_ordered else "unordered"]
    edges, length = np.arange(count + 1) * rows // count, wanted // count
    firsts = np.random.default_rng(seed).integers(edges[:-1], edges[1:] - length, endpoint=True)
    return (firsts[:, None] + np.arange(length)).ravel()


def _densest(part: Any, column: int) -> Rows:
    """The stretch in which `column` has the most values."""
    length = min(_ENOUGH_VALUES, len(part))
    sums = np.cumsum(np.concatenate([[0], _is_seen(part)[:, column]]))
    return np.arange(length) + int(np.argmax(sums[length:] - sums[:-length]))


def _take(parts: list[Any], starts: Rows, rows: Rows) -> list[Any]:
    own = np.split(rows, np.searchsorted(rows, starts[1:-1]))
    places = [place for place in range(len(parts)) if own[place].size]
    return list(
        dask.compute(*(dask.delayed(_rows)(parts[at], own[at] - starts[at]) for at in places))
    )


def _rows(part: Any, rows: Rows | slice) -> Any:
    # A view would keep the whole partition in memory.
    return (part.iloc[rows] if is_frame(part) else part[rows]).copy()


def _joined(pieces: list[Any]) -> Any:
    if not is_frame(pieces[0]):
        return np.ma.concatenate(pieces)
    import pandas as pd

    return pd.concat(pieces)


def fill_partitions(imputer: Any, X: Any) -> Any:
    # Dask runs a task on each core already.
    overrides = {"n_jobs": max(imputer.n_jobs or 1, 1)}
    kept = np.flatnonzero(imputer._kept())
    names = X.columns[kept] if is_frame(X) else kept
    if not imputer.ordered_ and imputer.max_gap is None:
        return map_rows(imputer, "transform", X, names, **overrides)
    X, shared = whole_rows(X), shipped(imputer, **overrides)
    parts, depth = partitions(X), max(_OVERLAP, (imputer.max_gap or 0) + 1)
    is_counted = not is_frame(X) and not np.isnan(X.shape[0])
    lengths = X.chunks[0] if is_counted else dask.compute(*map(dask.delayed(len), parts))
    starts = np.cumsum([0, *lengths])
    filled = []
    for part, first, end in zip(parts, starts[:-1], starts[1:], strict=True):
        before = _between(parts, starts, max(first - depth, 0), first)
        after = _between(parts, starts, end, min(end + depth, starts[-1]))
        filled.append(dask.delayed(_fill)(shared, before, part, after))
    if is_frame(X):
        import dask.dataframe as dd

        divisions = X.divisions if X.known_divisions else None
        meta = X._meta.iloc[:, kept].astype(np.float64)
        return dd.from_delayed(filled, meta=meta, divisions=divisions)
    import dask.array as da

    shapes = ((rows, len(kept)) for rows in lengths)
    blocks = [da.from_delayed(*block, dtype=float) for block in zip(filled, shapes, strict=True)]
    return da.concatenate(blocks)


def _between(parts: list[Any], starts: Rows, first: int, end: int) -> list[Any]:
    """The table's rows from `first` to `end`, as lazy pieces."""
    places = range(np.searchsorted(starts, first, "right") - 1, np.searchsorted(starts, end))
    spans = ((at, slice(max(first - starts[at], 0), end - starts[at])) for at in places)
    return [dask.delayed(_rows)(parts[at], span) for at, span in spans]


def _fill(imputer: Any, before: list[Any], part: Any, after: list[Any]) -> Any:
    kept, first = imputer._kept(), sum(map(len, before))
    values = np.empty((0, kept.sum()))
    if len(part):
        values = np.asarray(imputer.transform(_joined([*before, part, *after])))
        values = values[first : first + len(part)]
    return type(part)(values, part.index, part.columns[kept]) if is_frame(part) else values
