"""A fill with its intervals, draws and picture."""

import os
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Literal

from . import _options as options
from ._figure import Figure
from ._filling import Bounds, ExpectedError, Wishes, facts_of, fill_options
from ._impute import model_of
from ._jobs import Progress
from ._source import Columns, Layout, Markers, Source
from ._tables import Outlier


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
    outliers : list of Outlier
    columns : list of str or None
        The names of the fitted columns, or of a long table's variables.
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
    outliers: list[Outlier]
    columns: list[str] | None = field(repr=False)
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
) -> Imputation:
    """Fill a table as `impute` does, and say how far to trust the fills.

    Parameters
    ----------
    level : float, default=0.9
        The share of the true values that the intervals hold.
    draws : int, default=0
        How many plausible tables to draw.
    table, order, period, bounds, round, max_gap, time, date_format, complete_time, by, long
        As in `impute`.
    columns, labels, na, transpose, sparse, model, save, seed, threads, progress
        As in `impute`.

    Returns
    -------
    Imputation
    """
    saved = model_of(model)
    if isinstance(saved, tuple):
        raise ValueError("`model` is a subspace, which gives no intervals: use `impute`")  # noqa: TRY004
    filling = fill_options(order, period, round, max_gap, threads)
    filling = filling._replace(seed=options.seed_of("seed", seed))
    wishes = Wishes(options.number("level", level), options.whole("draws", draws), True, True, save)
    layout = Layout(
        time, date_format, complete_time, by, long, columns, labels, na, transpose, sparse
    )
    source = Source(table, layout, saved)
    filled = source.fill(filling, bounds, wishes, progress)
    (values, flags, *others), facts = filled.tables, facts_of(filled.model)
    added = filled.added
    whole, lower, upper, *drawn = (source.rebuild(one, added) for one in [values, *others])
    assert filled.figure is not None
    return Imputation(
        whole,
        lower,
        upper,
        drawn,
        source.rebuild_flags(flags, added),
        [
            Outlier(*source.cell(row, at), value, expected)
            for row, at, value, expected in filled.wild
        ],
        filled.model.names,
        facts.expected_error,
        facts.rank,
        facts.ordered,
        facts.period,
        Figure(filled.figure),
    )
