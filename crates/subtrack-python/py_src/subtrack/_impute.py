"""Filling a table in one call."""

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from . import _native
from . import _options as options
from ._figure import Figure
from ._filling import Bounds, ExpectedError, FillOptions, Wishes, bounds_of, facts_of, fill_options
from ._frames import ArraySheet, Numbers, Reading, Sheet, index_times, sheet_of
from ._jobs import Progress, run_job
from ._native import FillModel, Frame, Pca
from ._tables import Floats, Table, is_dask, is_sparse, sparse_rows

_Columns: TypeAlias = Hashable | Iterable[Hashable]
_Markers: TypeAlias = float | Iterable[float] | Mapping[Any, float]
_Path: TypeAlias = str | os.PathLike[str]
_Model: TypeAlias = FillModel | tuple[Pca, list[str] | None]


def impute(
    table: Any,
    *,
    order: Literal["auto", "time", "none"] = "auto",
    period: int | None = None,
    bounds: Bounds | None = None,
    round: bool | None = None,
    max_gap: int | None = None,
    columns: _Columns | None = None,
    labels: _Columns | None = None,
    na: _Markers | None = None,
    sparse: Literal["gaps"] | None = None,
    model: Any = None,
    save: _Path | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = False,
    rank: int | Literal["auto"] | None = None,
    passes: int | None = None,
    algorithm: str | None = None,
    memory: float | None = None,
    standardize: bool = False,
    center: bool = True,
    tau: options.Step | None = None,
    mu: float | None = None,
    delta: float | None = None,
) -> Any:
    """Fill the gaps of a table, with the numbers that ``subtrack impute`` gives.

    It finds for itself the rank, the scales, whether the rows are in time order, and a cycle.
    `imputation` also gives intervals, draws, a picture and the error to expect.

    Parameters
    ----------
    table : array, pandas or Polars frame or series, or sparse matrix
        A sample in each row. NaN, None, NA, null and masked cells are gaps. A `DatetimeIndex`
        gives the rows' times. Columns of text, dates, booleans or identifiers stay as they are.
    order : {"auto", "time", "none"}, default="auto"
        Whether the rows are in time order.
    period : int, optional
        The length of a cycle in rows, or 0 for none.
    bounds : dict, optional
        For a column, the ``(low, high)`` of its fills. None keeps the bound that its values suggest.
    round : bool, optional
        Give a fill the decimals of its column. By default in a frame, but not in an array of floats.
    max_gap : int, optional
        Leave a longer run of gaps in a column wholly unfilled.
    columns, labels : column or list of columns, optional
        Fit only these, or all but these. A column is a name, a pattern such as ``"temp *"``, or a
        position from 0.
    na : float, list or dict, optional
        Numbers that stand for a gap, in every column or by column.
    sparse : {"gaps"}, optional
        Says that the absent entries of a sparse matrix were not observed. The result is dense.
    model : Imputer, StreamingPCA or path, optional
        Fill with this model, which learns nothing. Columns are matched by name.
    save : path, optional
        Write the model to this ``.npz`` file.
    seed : int, default=0
        Decides which values are hidden to measure the error.
    threads : int, optional
        One for each core by default. The result is the same.
    progress : bool or callable, default=False
        Show the progress, or call ``progress(task, done, total)`` with it.
    rank : int or "auto", optional
        Fill each row from itself alone, by a `StreamingPCA` of this rank: without time, bounds or
        rounding.
    passes, algorithm, memory, standardize, center, tau, mu, delta : optional
        With `rank`, the settings of that `StreamingPCA`.

    Returns
    -------
    array, frame or series
        A new table of the same kind, index, names and types. A column of integers becomes one of
        floats if its fills are not whole.

    Examples
    --------
    >>> import pandas as pd
    >>> import subtrack
    >>> table = pd.DataFrame({"celsius": [c * c % 31 for c in range(60)], "site": "roof"})
    >>> table["fahrenheit"] = (table.celsius * 1.8 + 32).round(1)
    >>> table.loc[5, "fahrenheit"] = None
    >>> subtrack.impute(table).loc[5].tolist()
    [np.int64(25), 'roof', np.float64(77.0)]
    """
    saved, seed = _model_of(model), options.seed_of("seed", seed)
    knobs = options.knobs(tau, mu, delta)
    settings = options.pca_settings(algorithm, memory, standardize, center, knobs, seed)
    filling = fill_options(order, period, round, max_gap, threads)._replace(seed=seed)
    if rank is None and not isinstance(saved, tuple):
        of_rows = {**_changed(settings, seed=seed), "passes": passes}
        _refuse(of_rows, "is a setting of the model of rows: give `rank` too, or leave it out")
        source = _Source(table, columns, labels, na, sparse, saved)
        return source.rebuild(source.fill(filling, bounds, Wishes(save=save), progress).tables[0])

    of_fill = {
        **_changed(filling, seed=seed, threads=filling.threads),
        "bounds": bounds,
        "save": save,
    }
    _refuse(of_fill, "is not a setting of the model of rows, which `rank` or `model` asks for")
    if saved is None:
        count = options.optional_whole("passes", passes, 1, 2**32 - 1)
        fitting = options.FitOptions(None, options.rank_of("rank", rank), count, None, settings)
    else:
        _refuse({"rank": rank, "passes": passes}, "cannot change a fitted model")
        assert isinstance(saved, tuple)
        fitting = options.FitOptions(start=saved[0], passes=0, settings=settings)
    source = _Source(table, columns, labels, na, sparse, saved)
    return source.rebuild(
        run_job(lambda watch: Pca.fit_impute(source.table, fitting, watch), progress=progress)
    )


class WildCell(NamedTuple):
    """A value that was kept but moved no fill. `row` and `column` are positions from 0."""

    row: int
    column: int
    value: float
    expected: float


@dataclass(frozen=True, eq=False)
class Imputation:
    """The answer of `imputation`. A notebook shows its `figure`.

    Attributes
    ----------
    table, lower, upper
        The filled table, and the ends of the intervals, each in the form of the input.
    draws : list
        Plausible tables, for multiple imputation.
    flags
        True in each cell that was filled.
    outliers : list of WildCell
    expected_error : ExpectedError or None
        None if the table is too small to measure it.
    rank : int
    ordered : bool
        Whether time order was used.
    period : int or None
        The length of the cycle in rows.
    figure : Figure
        Where the gaps are, and some columns with their fills and bands.
    """

    table: Any = field(repr=False)
    lower: Any = field(repr=False)
    upper: Any = field(repr=False)
    draws: list[Any] = field(repr=False)
    flags: Any = field(repr=False)
    outliers: list[WildCell]
    expected_error: ExpectedError | None
    rank: int
    ordered: bool
    period: int | None
    figure: Figure = field(repr=False)

    def _repr_png_(self) -> bytes:
        return self.figure._repr_png_()


def imputation(
    table: Any,
    *,
    level: float = 0.9,
    draws: int = 0,
    order: Literal["auto", "time", "none"] = "auto",
    period: int | None = None,
    bounds: Bounds | None = None,
    round: bool | None = None,
    max_gap: int | None = None,
    columns: _Columns | None = None,
    labels: _Columns | None = None,
    na: _Markers | None = None,
    sparse: Literal["gaps"] | None = None,
    model: Any = None,
    save: _Path | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = False,
) -> Imputation:
    """Fill a table as `impute` does, and say how far to trust the fills.

    Parameters
    ----------
    level : float, default=0.9
        The share of the true values that the intervals hold.
    draws : int, default=0
        How many plausible tables to draw.
    table, order, period, bounds, round, max_gap, columns, labels, na, sparse, model, save, seed, \
threads, progress
        As in `impute`.

    Returns
    -------
    Imputation
    """
    saved = _model_of(model)
    if isinstance(saved, tuple):
        raise ValueError("`model` is a model of rows, which gives no intervals: use `impute`")  # noqa: TRY004
    filling = fill_options(order, period, round, max_gap, threads)
    filling = filling._replace(seed=options.seed_of("seed", seed))
    wishes = Wishes(options.number("level", level), options.whole("draws", draws), True, True, save)
    source = _Source(table, columns, labels, na, sparse, saved)
    filled = source.fill(filling, bounds, wishes, progress)
    (values, flags, lower, upper, *drawn), facts = filled.tables, facts_of(filled.model)
    assert filled.figure is not None
    return Imputation(
        source.rebuild(values),
        source.rebuild(lower),
        source.rebuild(upper),
        [source.rebuild(draw) for draw in drawn],
        source.rebuild_flags(flags),
        [WildCell(row, source.positions[at], *numbers) for row, at, *numbers in filled.wild],
        facts.expected_error,
        facts.rank,
        facts.ordered,
        facts.period,
        Figure(filled.figure),
    )


def _changed(given: Any, **neutral: object) -> dict[str, object]:
    """The fields of a named tuple that are not at their defaults."""
    usual = {**given._field_defaults, **neutral}
    return {name: value for name, value in given._asdict().items() if value != usual[name]}


def _refuse(keywords: Mapping[str, object], reason: str) -> None:
    for name, value in keywords.items():
        if value is not None:
            raise ValueError(f"`{name}` {reason}")


def _model_of(model: Any) -> _Model | None:
    if model is None:
        return None
    if isinstance(model, str | os.PathLike):
        return run_job(lambda watch: _native.load_model(model, watch))
    from ._imputer import Imputer
    from ._pca import StreamingPCA

    if isinstance(model, Imputer):
        return model._ready()
    if isinstance(model, StreamingPCA):
        return model._ready(), model._names()
    kind = type(model).__name__
    raise TypeError(f"`model` must be an Imputer, a StreamingPCA or a path, got {kind}")


class _Source:
    """A table on its way to Rust, and the way back for its answers."""

    def __init__(
        self,
        table: Any,
        columns: _Columns | None,
        labels: _Columns | None,
        na: _Markers | None,
        sparse: str | None,
        model: _Model | None,
    ) -> None:
        if is_dask(table):
            raise TypeError("a Dask collection is filled by `Imputer`, partition by partition")
        self._model, self._index_times = model, index_times(table)
        self._numbers: list[Floats] | None = None
        is_selective = not (columns is None and labels is None and na is None)
        if is_sparse(table):
            _refuse({"columns": columns, "labels": labels, "na": na}, "needs a dense table")
            if sparse == "zeros":
                raise ValueError("with sparse='zeros' the absent entries are no gaps to fill")
            self.table, self.positions = Table(sparse_rows(table, sparse)), [*range(table.shape[1])]
            self._sheet: Sheet = ArraySheet(np.empty((0, table.shape[1])), shape=table.shape)
            return
        self._sheet = sheet = sheet_of(table)
        if isinstance(sheet, ArraySheet) and sheet.dtype.kind == "f" and not is_selective:
            self.table, self.positions = Table(sheet.values), [*range(sheet.width)]
            return
        parts = sheet.columns()
        reading = Reading(sheet.keys(columns), sheet.keys(labels), _markers(na, sheet), model)
        frame = run_job(lambda watch: Frame(parts, sheet.names, sheet.rows, reading, watch))
        self.table, self.positions = Table(frame), frame.positions
        fitted = (parts[position] for position in self.positions)
        self._numbers = [part.values for part in fitted if isinstance(part, Numbers)]

    def fill(
        self, filling: FillOptions, bounds: Bounds | None, wishes: Wishes, progress: Progress
    ) -> _native.Filled:
        filling = filling._replace(
            model=self._model if isinstance(self._model, FillModel) else None,
            bounds=bounds_of(bounds, self._key),
            times=None if filling.order == "none" else self._index_times,
        )
        return run_job(
            lambda watch: _native.fill(self.table, filling, wishes, watch), progress=progress
        )

    def _key(self, column: Hashable) -> int | str:
        key = self._sheet.key(column)
        return int(key) - 1 if self._numbers is None and not isinstance(column, str) else key

    def rebuild(self, values: Floats) -> Any:
        """The table with the `values` of its fitted columns."""
        if self._numbers is None:
            assert isinstance(self._sheet, ArraySheet)
            return self._sheet.with_values(values)
        cells = {}
        for position, given, column in zip(self.positions, self._numbers, values.T, strict=True):
            rows = np.flatnonzero((column != given) & ~np.isnan(column))
            if rows.size:
                cells[position] = rows, column[rows]
        return self._sheet.with_cells(cells)

    def rebuild_flags(self, flags: Floats) -> Any:
        whole = np.zeros((len(flags), self._sheet.width), dtype=bool)
        whole[:, self.positions] = flags == 1
        return self._sheet.of_flags(whole)


def _markers(na: _Markers | None, sheet: Sheet) -> list[str]:
    if isinstance(na, Mapping):
        codes = ((column, code) for column in na for code in options.numbers("na", na[column]))
        return [f"{sheet.key(column)}={code!r}" for column, code in codes]
    return [] if na is None else [repr(code) for code in options.numbers("na", na)]
