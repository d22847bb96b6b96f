# mypy: disable-error-code="import-untyped, import-not-found"
"""Tables as people have them: taken apart into columns, and put together again with their fills."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from ._native import FillModel, Pca
from ._tables import Floats, floats

_NUMBERS_IN_OBJECTS = ("floating", "integer", "mixed-integer-float", "integer-na", "decimal")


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


class Reading(NamedTuple):
    columns: list[str]
    labels: list[str]
    na: list[str]
    model: FillModel | tuple[Pca, list[str] | None] | None


def times_of(moments: NDArray[np.datetime64], zone: object = None) -> Times:
    if np.datetime_data(moments.dtype)[0] not in ("s", "ms", "us", "ns"):
        moments = moments.astype("datetime64[s]")
    unit = np.datetime_data(moments.dtype)[0]
    per_tick = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}[unit]
    return Times(moments.astype(np.int64), per_tick, None if zone is None else str(zone))


def index_times(table: object) -> Times | None:
    """The times of a pandas frame's index, if it has any."""
    if not nw.dependencies.is_pandas_dataframe(table):
        return None
    import pandas as pd

    index = table.index.to_timestamp() if isinstance(table.index, pd.PeriodIndex) else table.index
    if isinstance(index, pd.TimedeltaIndex):
        index = pd.Timestamp(0) + index
    if not isinstance(index, pd.DatetimeIndex):
        return None
    if index.tz is not None:
        local = index.tz_localize(None)
        # Days are evenly spaced by the local clock, and hours by UTC.
        index = local if local.normalize().equals(local) else index.tz_convert(None)
    return times_of(index.to_numpy())


def _holds(dtype: Any, values: Floats) -> bool:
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

    @abstractmethod
    def columns(self) -> list[Column]:
        """Its own columns, and after them any that only label the rows."""

    @abstractmethod
    def with_cells(self, cells: Mapping[int, tuple[NDArray[np.intp], Floats]]) -> Any:
        """A copy in which, for each column, these rows have these values.

        A column keeps its type if that can hold them, and otherwise gets 64-bit floats.
        """

    @abstractmethod
    def of_flags(self, flags: NDArray[np.bool_]) -> Any:
        """A table of this kind and shape that holds `flags`."""

    def key(self, column: object) -> str:
        """A column as the reader names it. It counts from 1, and an exact name wins."""
        if isinstance(column, str):
            return column
        if self.names is not None and str(column) in self.names:
            return str(column)
        if isinstance(column, int | np.integer) and -self.width <= column < self.width:
            place = int(column) % self.width
            return str(place + 1) if self.names is None else self.names[place]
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

    def with_cells(self, cells: Mapping[int, tuple[NDArray[np.intp], Floats]]) -> Any:
        filled = self.values.copy()
        for column, (rows, values) in cells.items():
            filled[rows, column] = values
        return self.with_values(filled)

    def with_values(self, filled: Floats) -> Any:
        """`filled` in the array's own form. It may be returned itself."""
        is_masked = isinstance(self._table, np.ma.MaskedArray)
        filled = filled.reshape(self._shape)
        if self.dtype == np.float64 and not is_masked:
            return filled
        gaps, given = np.isnan(filled), self.values.reshape(self._shape)
        is_new = (filled != given) & ~gaps
        if _holds(self.dtype, filled[is_new]) and (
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


class PandasSheet(Sheet):
    """By position, since pandas allows any names, and the same one twice."""

    def __init__(self, table: Any) -> None:
        self._is_series = table.ndim == 1
        self._table, self.frame = table, table.to_frame() if self._is_series else table
        self.rows, self.width = self.frame.shape
        levels = [name for name in self.frame.index.names if name is not None]
        self._levels = [name for name in levels if name not in self.frame.columns]
        self.names = [str(name) for name in [*self.frame.columns, *self._levels]]

    def columns(self) -> list[Column]:
        own = [self._column(column) for _, column in self.frame.items()]
        levels = (self.frame.index.get_level_values(name).to_series() for name in self._levels)
        return own + [self._label(level) for level in levels]

    def _column(self, column: Any) -> Column:
        from pandas.api.types import infer_dtype, is_numeric_dtype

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
        import pandas as pd

        if isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.to_timestamp()
        if column.dtype.kind == "M":
            moments = pd.DatetimeIndex(column)
            utc = moments if moments.tz is None else moments.tz_convert(None)
            return times_of(utc.to_numpy(), moments.tz)
        try:
            codes, distinct = pd.factorize(column)
        except (TypeError, NotImplementedError):
            # Lists and the like cannot be hashed.
            codes, distinct = pd.factorize(np.array([str(cell) for cell in column], dtype=object))
        return Texts([str(value) for value in distinct], codes.astype(np.int64))

    def with_cells(self, cells: Mapping[int, tuple[NDArray[np.intp], Floats]]) -> Any:
        import pandas as pd

        frame = self.frame.copy()
        for place, (rows, values) in cells.items():
            column = frame.iloc[:, place]
            dtype, is_plain = _numpy_type(column.dtype), isinstance(column.dtype, np.dtype)
            if isinstance(column.dtype, pd.SparseDtype):
                column = column.sparse.to_dense()
            elif column.dtype != object and not (dtype.kind in "fiu" and _holds(dtype, values)):
                column = column.astype("float64" if is_plain else "Float64")
            cells_of_column = column.array.copy()
            cells_of_column[rows] = (
                pd.array(values).astype(column.dtype) if column.dtype != object else values
            )
            frame.isetitem(place, pd.Series(cells_of_column, frame.index, column.dtype))
        return self._shaped(frame)

    def of_flags(self, flags: NDArray[np.bool_]) -> Any:
        import pandas as pd

        return self._shaped(pd.DataFrame(flags, self.frame.index, self.frame.columns))

    def _shaped(self, frame: Any) -> Any:
        return frame.iloc[:, 0].rename(self._table.name) if self._is_series else frame


def _numpy_type(dtype: Any) -> Any:
    """The NumPy type behind a pandas type, or that of objects."""
    inner = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype))
    return inner if isinstance(inner, np.dtype) else np.dtype(object)


class NarwhalsSheet(Sheet):
    """Polars, and the other frames and series in memory that Narwhals knows."""

    def __init__(self, table: Any) -> None:
        self._is_series = isinstance(table, nw.Series)
        self._frame: nw.DataFrame[Any] = table.to_frame() if self._is_series else table
        self.names, (self.rows, self.width) = self._frame.columns, self._frame.shape

    def columns(self) -> list[Column]:
        return [self._column(column) for column in self._frame.iter_columns()]

    @staticmethod
    def _column(column: nw.Series[Any]) -> Column:
        dtype = column.dtype
        if dtype.is_numeric():
            values = column.cast(nw.Float64).to_numpy()
            return Numbers(values, dtype.is_integer(), dtype == nw.Float32)
        if isinstance(dtype, nw.Datetime) and dtype.time_zone is not None:
            utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
            return times_of(utc.to_numpy(), dtype.time_zone)
        if dtype in (nw.Datetime, nw.Date):
            return times_of(column.to_numpy())
        places: dict[str, int] = {}
        codes = [
            -1 if cell is None else places.setdefault(str(cell), len(places))
            for cell in column.to_list()
        ]
        return Texts(list(places), np.array(codes, dtype=np.int64))

    def with_cells(self, cells: Mapping[int, tuple[NDArray[np.intp], Floats]]) -> Any:
        columns, backend = [], self._frame.implementation
        for place, (rows, values) in cells.items():
            column = self._frame[:, place]
            if column.dtype.is_integer() and not _holds(np.dtype(_sized(column.dtype)), values):
                column = column.cast(nw.Float64)
            spread, is_new = np.zeros(self.rows), np.zeros(self.rows, dtype=bool)
            spread[rows], is_new[rows] = values, True
            fills = nw.new_series(column.name, spread, backend=backend).cast(column.dtype)
            columns.append(fills.zip_with(nw.new_series("", is_new, backend=backend), column))
        return self._shaped(self._frame.with_columns(columns))

    def of_flags(self, flags: NDArray[np.bool_]) -> Any:
        columns = dict(zip(self._frame.columns, np.ascontiguousarray(flags.T), strict=True))
        return self._shaped(nw.from_dict(columns, backend=self._frame.implementation))

    def _shaped(self, frame: nw.DataFrame[Any]) -> Any:
        return frame[:, 0].to_native() if self._is_series else frame.to_native()


def _sized(integer_type: object) -> str:
    """NumPy's name for a Narwhals type of integers. It has none above 64 bits."""
    return str(integer_type).lower().replace("128", "64")


def sheet_of(table: Any) -> Sheet:
    if nw.dependencies.is_pandas_dataframe(table) or nw.dependencies.is_pandas_series(table):
        return PandasSheet(table)
    frame = nw.from_native(table, allow_series=True, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("`table` must be in memory: collect the lazy frame first")
    return (
        NarwhalsSheet(frame) if isinstance(frame, nw.DataFrame | nw.Series) else ArraySheet(table)
    )
