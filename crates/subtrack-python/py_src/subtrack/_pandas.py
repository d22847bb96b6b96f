# mypy: disable-error-code="import-untyped, import-not-found"
"""pandas' frames and series. Only whoever holds one imports this module."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import infer_dtype, is_numeric_dtype

from ._sheets import Cells, Column, Edits, Numbers, Rows, Sheet, Texts, Times, holds, times_of

_NUMBERS_IN_OBJECTS = ("floating", "integer", "mixed-integer-float", "integer-na", "decimal")
_EPOCH = pd.Timestamp("1970-01-01")


def _moments(values: Any) -> Any:
    """A column or an index as a `DatetimeIndex`, if it holds times."""
    if isinstance(values.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(values).to_timestamp()
    if values.dtype.kind == "m":
        return _EPOCH + pd.TimedeltaIndex(values)
    if values.dtype.kind == "M" or (values.dtype == object and infer_dtype(values) == "date"):
        return pd.DatetimeIndex(values)
    return None


def index_times(table: Any) -> Times | None:
    """The times of a frame's index, if it has any."""
    index = None if table.index.nlevels > 1 else _moments(table.index)
    if index is None:
        return None
    if index.tz is not None:
        local = index.tz_localize(None)
        # Days are evenly spaced by the local clock, and hours by UTC.
        index = local if local.normalize().equals(local) else index.tz_convert(None)
    return times_of(index.to_numpy())


class PandasSheet(Sheet):
    """By position, since pandas allows any names, and the same one twice."""

    def __init__(self, table: Any) -> None:
        self._is_series = table.ndim == 1
        self._table, self.frame = table, table.to_frame() if self._is_series else table
        self.rows, self.width = self.frame.shape
        self.names = [str(name) for name in self.frame.columns]
        # The levels of the index that label the rows: those that have a name, or hold times.
        self._levels: list[int] = []
        for level, name in enumerate(self.frame.index.names):
            is_time = _moments(self.frame.index.get_level_values(level)) is not None
            if is_time or not (name is None or str(name) in self.names):
                label = "index" if name is None else str(name)
                while label in self.names:
                    label += "'"
                self.names.append(label)
                self._levels.append(level)
                self.clock = self.clock or (label if is_time else None)

    def columns(self) -> list[Column]:
        own = [self._column(column) for _, column in self.frame.items()]
        return own + [self._label(self.frame.index.get_level_values(at)) for at in self._levels]

    def row_names(self) -> list[str]:
        if isinstance(self.frame.index, pd.RangeIndex) or not self.frame.index.is_unique:
            return super().row_names()
        return [str(name) for name in self.frame.index]

    def _column(self, column: Any) -> Column:
        dtype = _numpy_type(column.dtype)
        if dtype.kind == "c":
            raise TypeError(f"column {column.name!r} must hold real numbers, got {column.dtype}")
        is_number = is_numeric_dtype(column.dtype) and dtype.kind != "b"
        if not (
            is_number or (column.dtype == object and infer_dtype(column) in _NUMBERS_IN_OBJECTS)
        ):
            return self._label(column)
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        return Numbers(values, dtype.kind in "iu", dtype.kind == "f" and dtype.itemsize < 8)

    @staticmethod
    def _label(column: Any) -> Column:
        if (moments := _moments(column)) is not None:
            utc = moments if moments.tz is None else moments.tz_convert(None)
            return times_of(utc.to_numpy(), moments.tz)
        try:
            codes, distinct = pd.factorize(column)
        except (TypeError, NotImplementedError):
            # Lists and the like cannot be hashed.
            codes, distinct = pd.factorize(np.array([str(cell) for cell in column], dtype=object))
        return Texts([str(value) for value in distinct], codes.astype(np.int64))

    def with_cells(self, cells: Cells) -> Any:
        frame = self.frame.copy()
        for place, (rows, values) in cells.items():
            column = frame.iloc[:, place]
            dtype, is_plain = _numpy_type(column.dtype), isinstance(column.dtype, np.dtype)
            own = column.dtype
            if isinstance(own, pd.SparseDtype):
                column, is_plain = column.sparse.to_dense(), True
            if column.dtype != object and not (dtype.kind in "fiu" and holds(dtype, values)):
                column = column.astype("float64" if is_plain else "Float64")
            cells_of_column = column.array.copy()
            cells_of_column[rows] = (
                pd.array(values).astype(column.dtype) if column.dtype != object else values
            )
            column = pd.Series(cells_of_column, frame.index, column.dtype)
            if isinstance(own, pd.SparseDtype):
                column = column.astype(pd.SparseDtype(column.dtype, own.fill_value))
            frame.isetitem(place, column)
        return self._shaped(frame)

    def with_rows(self, sources: Rows, edits: Edits) -> Sheet:
        frame = self.frame.iloc[sources]
        levels = [pd.Series(frame.index.get_level_values(at)) for at in range(frame.index.nlevels)]
        frame = frame.reset_index(drop=True)
        for place, cells in edits.items():
            if place < self.width:
                frame.isetitem(place, _edited(frame.iloc[:, place], cells))
            else:
                level = self._levels[place - self.width]
                levels[level] = _edited(levels[level], cells)
        # An index that only counts the rows counts them afresh.
        if self._levels:
            index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else pd.Index(levels[0])
            frame.index = index.set_names(self.frame.index.names)
        return PandasSheet(self._shaped(frame))

    def of_flags(self, flags: NDArray[np.bool_]) -> Any:
        return self._shaped(pd.DataFrame(flags, self.frame.index, self.frame.columns))

    def _shaped(self, frame: Any) -> Any:
        return frame.iloc[:, 0].rename(self._table.name) if self._is_series else frame


def _edited(column: Any, cells: Mapping[int, float | str | None]) -> Any:
    known = {row: value for row, value in cells.items() if value is not None}
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    elif len(known) < len(cells) and column.dtype.kind in "biu":
        column = column.convert_dtypes()
    column = column.copy()
    if known:
        values = _like(column, pd.Series(list(known.values())))
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = column.cat.add_categories(pd.Index(values).difference(column.cat.categories))
        column.iloc[list(known)] = values.astype(column.dtype).array
    return column.mask(column.index.isin(cells.keys() - known.keys()))


def _like(column: Any, values: Any) -> Any:
    """Labels from the reader, as `column` holds them."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return values.astype(column.cat.categories.dtype)
    if (moments := _moments(column)) is None:
        return values
    times = pd.to_datetime(values, unit="ns", utc=True).dt.tz_convert(moments.tz)
    if isinstance(column.dtype, pd.PeriodDtype):
        return times.dt.to_period(column.dtype.freq)
    if column.dtype == object:
        return times.dt.date
    return times - _EPOCH if column.dtype.kind == "m" else times


def _numpy_type(dtype: Any) -> Any:
    """The NumPy type behind a pandas type, or that of objects."""
    inner = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype))
    return inner if isinstance(inner, np.dtype) else np.dtype(object)
