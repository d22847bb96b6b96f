"""Filling a table in one call."""

import os
from collections.abc import Hashable, Mapping
from typing import Any, Literal

from . import _native
from . import _options as options
from ._filling import Bounds, Wishes, fill_options
from ._jobs import Progress, run_job
from ._native import Pca
from ._source import Columns, Layout, Markers, Model, Source
from ._tables import Complexes, complex_matrix, is_complex


def impute(
    table: Any,
    *,
    order: Literal["auto", "time", "none"] = "auto",
    period: int | None = None,
    bounds: Bounds | None = None,
    round: bool | None = None,
    max_gap: int | None = None,
    time: Columns | None = None,
    date_format: str | None = None,
    complete_time: bool = False,
    by: Columns | None = None,
    long: Hashable | None = None,
    columns: Columns | None = None,
    labels: Columns | None = None,
    na: Markers | None = None,
    transpose: bool = False,
    sparse: Literal["gaps"] | None = None,
    model: Any = None,
    save: str | os.PathLike[str] | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = False,
    rank: int | Literal["auto"] | None = None,
    passes: int | None = None,
    algorithm: str | None = None,
    robust: bool = False,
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
    time : column or list of columns, optional
        What gives the time, such as ``["date", "hour"]``. By default it is a `DatetimeIndex`, or is
        looked for among the columns. The rows may then be in any order.
    date_format : str, optional
        How a time in text is spelled, such as ``"%d/%m/%Y"``.
    complete_time : bool, default=False
        Add a filled row for each time that the table lacks.
    by : column or list of columns, optional
        Keep apart the series that it names, such as patients or sites. They share one model.
    long : column, optional
        The column of a long table that says which variable a row holds.
    columns, labels : column or list of columns, optional
        Fit only these, or all but these. A column is a name, a pattern such as ``"temp *"``, or a
        position from 0. For `time`, `by` and `long` it may also be a level of the index.
    na : float, list or dict, optional
        Numbers that stand for a gap, in every column or by column.
    transpose : bool, default=False
        The table has a sample in each column.
    sparse : {"gaps"}, optional
        Says that the absent entries of a sparse matrix were not observed. The result is dense.
    model : Imputer, StreamingPCA, ComplexPCA or path, optional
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
        rounding. An array of complex numbers needs it, and gets a `ComplexPCA`.
    passes, algorithm, robust, memory, standardize, center, tau, mu, delta : optional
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
    saved, seed = None if is_complex(table) else model_of(model), options.seed_of("seed", seed)
    knobs = options.knobs(tau, mu, delta)
    settings = options.pca_settings(algorithm, memory, standardize, center, knobs, seed, robust)
    filling = fill_options(order, period, round, max_gap, threads)._replace(seed=seed)
    layout = Layout(
        time, date_format, complete_time, by, long, columns, labels, na, transpose, sparse
    )
    if rank is None and not (isinstance(saved, tuple) or is_complex(table)):
        of_rows = {**_changed(settings, seed=seed), "passes": passes}
        _refuse(of_rows, "is a setting of a subspace: give `rank` too, or leave it out")
        source = Source(table, layout, saved)
        filled = source.fill(filling, bounds, Wishes(save=save), progress)
        return source.rebuild(filled.tables[0], filled.added)

    of_fill = {
        **_changed(filling, seed=seed, threads=filling.threads),
        "time": time,
        "date_format": date_format,
        "by": by,
        "long": long,
        "complete_time": complete_time or None,
        "bounds": bounds,
        "save": save,
    }
    _refuse(of_fill, "is not a setting of a subspace, which `rank` or `model` asks for")
    if model is not None:
        _refuse({"rank": rank, "passes": passes}, "cannot change a fitted model")
    if is_complex(table):
        return _impute_complex(table, layout, model, rank, passes, settings, progress)
    if saved is None:
        count = options.optional_whole("passes", passes, 1, 2**32 - 1)
        fitting = options.FitOptions(None, options.rank_of("rank", rank), count, None, settings)
    else:
        assert isinstance(saved, tuple)
        fitting = options.FitOptions(start=saved[0], passes=0, settings=settings)
    source, fitting = Source(table, layout, saved), fitting._replace(threads=filling.threads)
    return source.rebuild(
        run_job(lambda watch: Pca.fit_impute(source.table, fitting, watch), progress=progress)
    )


def _impute_complex(
    table: Any,
    layout: Layout,
    model: Any,
    rank: int | str | None,
    passes: int | None,
    settings: options.PcaSettings,
    progress: Progress,
) -> Complexes:
    given = _changed(settings, seed=settings.seed)
    for_real = {name: given.pop(name, None) for name in ("standardize", "robust")}
    _refuse(
        for_real | dict.fromkeys(layout.given(), True), "is for real samples, and these are complex"
    )
    given.pop("center", None)
    if model is not None:
        from ._complex import ComplexPCA

        _refuse(given, "cannot change a fitted model")
        return (model if isinstance(model, ComplexPCA) else ComplexPCA.load(model)).impute(table)
    if rank is None:
        raise ValueError("complex samples need `rank`, or a `model`")
    rows, count = complex_matrix("table", table), options.whole("rank", rank, 1, 1000)
    rounds = options.optional_whole("passes", passes, 1, 2**32 - 1)
    blank = run_job(lambda watch: _native.ComplexPca.blank(rows.shape[1], count, settings, watch))
    return run_job(lambda watch: blank.fit_impute(rows, rounds, watch), progress=progress)


def _changed(given: Any, **neutral: object) -> dict[str, object]:
    """The fields of a named tuple that are not at their defaults."""
    usual = {**given._field_defaults, **neutral}
    return {name: value for name, value in given._asdict().items() if value != usual[name]}


def _refuse(keywords: Mapping[str, object], reason: str) -> None:
    for name, value in keywords.items():
        if value is not None:
            raise ValueError(f"`{name}` {reason}")


def model_of(model: Any) -> Model | None:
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
