"""Tables as people have them: taken apart into columns, and put together again with their fills."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._tables import Floats, floats


class Numbers(NamedTuple):
    values: Floats
    is_whole: bool
    is_single: bool


class Times(NamedTuple):
    """Since 1970, and in UTC if there is a zone. NaT is an unknown time."""

    ticks: NDArray[np.int64]
    nanoseconds_per_tick: int
    zone: str | None


class Texts(NamedTuple):
    distinct: list[str]
    codes: NDArray[np.int64]


Column: TypeAlias = Numbers | Times | Texts
Rows: TypeAlias = NDArray[np.intp]
# For a column's place, some rows and their values.
Cells: TypeAlias = Mapping[int, tuple[Rows, Floats]]
# For a column's place, each row's new value. None is null, and a time is in nanoseconds.
Edits: TypeAlias = Mapping[int, Mapping[int, float | str | None]]


def times_of(moments: NDArray[np.datetime64], zone: object = None) -> Times:
    if np.datetime_data(moments.dtype)[0] not in ("s", "ms", "us", "ns"):
        moments = moments.astype("datetime64[s]")
    unit = np.datetime_data(moments.dtype)[0]
    per_tick = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}[unit]
    return Times(moments.astype(np.int64), per_tick, None if zone is None else str(zone))


def holds(dtype: Any, values: Floats) -> bool:
    """Whether a NumPy type can take the values: floats always, and integers only exactly."""
    if dtype.kind == "f":
        return bool((np.abs(values) <= np.finfo(dtype).max).all())
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    return bool(((values == values.round()) & (values >= low) & (values < high + 1)).all())


class Sheet(ABC):
    """A table of one kind. It is never changed."""

    names: list[str] | None
    rows: int
    width: int
    # The label that gives the time unless the caller names another.
    clock: str | None = None

    @abstractmethod
    def columns(self) -> list[Column]:
        """Its own columns, and after them any that only label the rows."""

    @abstractmethod
    def with_cells(self, cells: Cells) -> Any:
        """A copy in which, for each column, these rows have these values.

        A column keeps its type if that can hold them, and otherwise gets 64-bit floats.
        """

    @abstractmethod
    def with_rows(self, sources: Rows, edits: Edits) -> "Sheet":
        """The table of these rows, which may repeat, after the edits."""

    @abstractmethod
    def of_flags(self, flags: NDArray[np.bool_]) -> Any:
        """A table of this kind and shape that holds `flags`."""

    def cell(self, row: int, column: int) -> tuple[int, int]:
        """Where the caller has this cell."""
        return row, column

    def row_names(self) -> list[str]:
        """The first text that tells the rows apart, or else their positions."""
        for part in self.columns():
            if isinstance(part, Texts) and len(part.distinct) == self.rows:
                return [part.distinct[code] for code in part.codes]
        return [f"row {row}" for row in range(self.rows)]

    def key(self, column: object) -> str:
        """A column as the reader names it. It counts from 1, and an exact name wins."""
        if isinstance(column, str):
            return column
        if self.names is not None and str(column) in self.names:
            return str(column)
        if isinstance(column, int | np.integer) and -self.width <= column < self.width:
            place = int(column) % self.width
            is_named = self.names is not None and self.names.count(self.names[place]) == 1
            return self.names[place] if self.names and is_named else str(place + 1)
        raise ValueError(f"the table has no column {column!r}")

    def keys(self, columns: object) -> list[str]:
        if columns is None:
            return []
        is_list = isinstance(columns, Iterable) and not isinstance(columns, str)
        return [self.key(column) for column in (columns if is_list else [columns])]  # type: ignore[attr-defined]


class ArraySheet(Sheet):
    def __init__(self, table: Any, shape: tuple[int, int] | None = None) -> None:
        """`shape` is that of the answers, if it is not the table's."""
        self.values = floats("table", table)
        if self.values.ndim not in (1, 2):
            raise ValueError(f"`table` must have one or two axes, got shape {self.values.shape}")
        self._table, self._shape = table, shape or self.values.shape
        self.values = self.values[:, None] if self.values.ndim == 1 else self.values
        self.names, (self.rows, self.width) = None, self.values.shape
        given = getattr(table, "dtype", None)
        self.dtype = given if isinstance(given, np.dtype) and given.kind != "O" else np.dtype(float)

    def columns(self) -> list[Column]:
        is_whole = self.dtype.kind != "f"
        is_single = not is_whole and self.dtype.itemsize < 8
        return [Numbers(column, is_whole, is_single) for column in self.values.T]

    def with_cells(self, cells: Cells) -> Any:
        filled = self.values.copy()
        for column, (rows, values) in cells.items():
            filled[rows, column] = values
        return self.with_values(filled)

    def with_rows(self, sources: Rows, edits: Edits) -> Sheet:
        values = self.values[sources]
        for column, cells in edits.items():
            values[list(cells), column] = np.array(list(cells.values()), dtype=np.float64)
        is_masked = isinstance(self._table, np.ma.MaskedArray)
        known = values[~np.isnan(values)]
        if holds(self.dtype, known) and (is_masked or self.dtype.kind == "f"):
            typed = np.ma.array(np.nan_to_num(values).astype(self.dtype), mask=np.isnan(values))
            return ArraySheet(typed if is_masked else typed.filled(np.nan))
        return ArraySheet(values)

    def with_values(self, filled: Floats) -> Any:
        """`filled` in the array's own form. It may be returned itself."""
        is_masked = isinstance(self._table, np.ma.MaskedArray)
        filled = filled.reshape(self._shape)
        if self.dtype == np.float64 and not is_masked:
            return filled
        gaps, given = np.isnan(filled), self.values.reshape(self._shape)
        is_new = (filled != given) & ~gaps
        if holds(self.dtype, filled[is_new]) and (
            is_masked or self.dtype.kind == "f" or not gaps.any()
        ):
            # From the array itself, since a 64-bit float does not hold every value of every type.
            typed = np.array(self._table, dtype=self.dtype)
            typed[is_new] = filled[is_new]
            if self.dtype.kind == "f":
                typed[gaps] = np.nan
            filled = typed
        return np.ma.array(filled, mask=gaps) if is_masked else filled

    def of_flags(self, flags: NDArray[np.bool_]) -> Any:
        return flags.reshape(self._shape)


class TransposedSheet(Sheet):
    """The numbers of a table that has a sample in each column. Its columns' names label the rows."""

    def __init__(self, sheet: Sheet) -> None:
        parts = sheet.columns()[: sheet.width]
        numbers = {at: part for at, part in enumerate(parts) if isinstance(part, Numbers)}
        if not numbers:
            raise ValueError("no column of `table` holds numbers to fit")
        self._sheet, self._places, self._parts = sheet, np.array(list(numbers)), numbers.values()
        self.rows, self.width = len(numbers), sheet.rows
        self.names = None if sheet.names is None else [*sheet.row_names(), "columns"]

    def columns(self) -> list[Column]:
        is_whole = all(part.is_whole for part in self._parts)
        is_single = all(part.is_single for part in self._parts)
        rows = np.column_stack([part.values for part in self._parts])
        own: list[Column] = [Numbers(row, is_whole, is_single) for row in rows]
        if self._sheet.names is None:
            return own
        names = [self._sheet.names[place] for place in self._places]
        return [*own, Texts(names, np.arange(self.rows, dtype=np.int64))]

    def with_cells(self, cells: Cells) -> Any:
        whole = np.full((self.rows, self.width), np.nan)
        for column, (rows, values) in cells.items():
            whole[rows, column] = values
        found = zip(
            self._places, (np.flatnonzero(~np.isnan(row)) for row in whole), whole, strict=True
        )
        return self._sheet.with_cells(
            {int(at): (new, row[new]) for at, new, row in found if new.size}
        )

    def with_rows(self, sources: Rows, edits: Edits) -> Sheet:
        raise ValueError("`complete_time` cannot add columns: transpose the table yourself")

    def of_flags(self, flags: NDArray[np.bool_]) -> Any:
        whole = np.zeros((self._sheet.rows, self._sheet.width), dtype=bool)
        whole[:, self._places] = flags.T
        return self._sheet.of_flags(whole)

    def cell(self, row: int, column: int) -> tuple[int, int]:
        return column, int(self._places[row])
