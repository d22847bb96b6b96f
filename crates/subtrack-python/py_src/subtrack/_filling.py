"""What `impute` and `Imputer` share: the fill's options, and what it found."""

import json
import math
import os
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _options as options
from ._native import FillModel
from ._sheets import Times
from ._tables import Floats

Bounds: TypeAlias = Mapping[Any, tuple[float | None, float | None]]


class FillOptions(NamedTuple):
    model: FillModel | None = None
    order: str = "auto"
    period: int | None = None
    bounds: tuple[tuple[int | str, float | None, float | None], ...] = ()
    round: bool | None = None
    max_gap: int | None = None
    seed: int = 0
    threads: int = 0
    times: Times | Floats | None = None
    groups: NDArray[np.uint64] | None = None
    time: tuple[str, ...] = ()
    date_format: str | None = None
    complete_time: bool = False
    by: tuple[str, ...] = ()
    long: str | None = None


class Wishes(NamedTuple):
    level: float | None = None
    draws: int = 0
    flags: bool = False
    figure: bool = False
    save: str | os.PathLike[str] | None = None


def fill_options(
    order: str, period: int | None, round: bool | None, max_gap: int | None, threads: int | None
) -> FillOptions:
    return FillOptions(
        order=options.word("order", order),
        period=options.optional_whole("period", period),
        round=None if round is None else options.switch("round", round),
        max_gap=options.optional_whole("max_gap", max_gap),
        threads=options.optional_whole("threads", threads, 1, 4096) or 0,
    )


def _name_or_place(column: Hashable) -> int | str:
    return column if isinstance(column, str) else options.whole("bounds", column)


def bounds_of(
    bounds: Bounds | None, key: Callable[[Hashable], int | str] = _name_or_place
) -> tuple[tuple[int | str, float | None, float | None], ...]:
    """`key` gives a column's name, or its place among those that are fitted."""
    if bounds is None:
        return ()
    pairs: list[Any] = list(bounds.values()) if isinstance(bounds, Mapping) else [None]
    if any(np.shape(pair) != (2,) for pair in pairs):
        raise TypeError(f"`bounds` must map columns to (low, high), got {bounds!r}")
    return tuple(
        (
            key(column),
            options.optional_number("bounds", low),
            options.optional_number("bounds", high),
        )
        for column, (low, high) in bounds.items()
    )


@dataclass(frozen=True, eq=False)
class ExpectedError:
    """The error to expect of a fill, from cells that were hidden in the shape of the real gaps.

    Attributes
    ----------
    error, column_means, interpolation : float
        The mean absolute error, in standard deviations of each column: of the fill, of each
        column's mean, and of a straight line between a gap's neighbours in its column.
    by_column : ndarray
        The fill's error in each fitted column, in its own units; NaN where no cell was hidden.
    unpredictable : list of int
        The fitted columns in which the fill is hardly better than the mean.
    cells : int
        How many cells were hidden.
    """

    error: float
    column_means: float
    interpolation: float
    by_column: Floats = field(repr=False)
    unpredictable: list[int]
    cells: int


class Facts(NamedTuple):
    rank: int
    ordered: bool
    period: int | None
    expected_error: ExpectedError | None
    bounds: Floats
    is_empty: NDArray[np.bool_]


def facts_of(model: FillModel) -> Facts:
    facts = json.loads(model.facts())
    if expected := facts["expected_error"]:
        expected["by_column"] = np.array(expected["by_column"], dtype=np.float64)
        own = ExpectedError.__dataclass_fields__
        facts["expected_error"] = ExpectedError(**{name: expected[name] for name in own})
    # JSON has null for an infinite bound.
    bounds = np.array(facts["bounds"], dtype=np.float64)
    facts["bounds"] = np.where(np.isnan(bounds), [-math.inf, math.inf], bounds)
    facts["is_empty"] = np.array(facts["is_empty"], dtype=bool)
    return Facts(**facts)
