"""The frames that Narwhals knows, and the choice among the kinds of table."""

import os
from collections.abc import Mapping
from typing import Any

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from ._sheets import (
    ArraySheet,
    Cells,
    Column,
    Edits,
    Numbers,
    Rows,
    Sheet,
    Texts,
    Times,
    holds,
    times_of,
)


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

    def with_cells(self, cells: Cells) -> Any:
        columns, backend = [], self._frame.implementation
        for place, (rows, values) in cells.items():
            column = self._frame[:, place]
            if column.dtype.is_integer() and not holds(np.dtype(_sized(column.dtype)), values):
                column = column.cast(nw.Float64)
            spread, is_new = np.zeros(self.rows), np.zeros(self.rows, dtype=bool)
            spread[rows], is_new[rows] = values, True
            fills = nw.new_series(column.name, spread, backend=backend).cast(column.dtype)
            columns.append(fills.zip_with(nw.new_series("", is_new, backend=backend), column))
        return self._shaped(self._frame.with_columns(columns))

    def with_rows(self, sources: Rows, edits: Edits) -> Sheet:
        frame = self._frame[sources]
        columns = [_edited(frame[:, place], cells) for place, cells in edits.items()]
        return NarwhalsSheet(frame.with_columns(columns))

    def of_flags(self, flags: NDArray[np.bool_]) -> Any:
        columns = dict(zip(self._frame.columns, np.ascontiguousarray(flags.T), strict=True))
        return self._shaped(nw.from_dict(columns, backend=self._frame.implementation))

    def _shaped(self, frame: nw.DataFrame[Any]) -> Any:
        return frame[:, 0].to_native() if self._is_series else frame.to_native()


def _edited(column: nw.Series[Any], cells: Mapping[int, float | str | None]) -> nw.Series[Any]:
    dtype, backend, values = column.dtype, column.implementation, list(cells.values())
    if all(value is None for value in values):
        new = nw.new_series(column.name, values, dtype, backend=backend)
    elif dtype in (nw.Datetime, nw.Date):
        new = nw.new_series(column.name, values, nw.Int64, backend=backend).cast(nw.Datetime("ns"))
        if zone := getattr(dtype, "time_zone", None):
            new = new.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
    else:
        new = nw.new_series(column.name, values, backend=backend)
    places = np.arange(len(column))
    places[list(cells)] = len(column) + np.arange(len(cells))
    return nw.concat([column.to_frame(), new.cast(dtype).to_frame()])[places][:, 0]


def _sized(integer_type: object) -> str:
    """NumPy's name for a Narwhals type of integers. It has none above 64 bits."""
    return str(integer_type).lower().replace("128", "64")


def sheet_of(table: Any) -> Sheet:
    if isinstance(table, str | os.PathLike):
        raise TypeError(
            f"`table` must be an array or a frame, got the path {os.fspath(table)!r}: read it with "
            "pandas or Polars first, or use the command `subtrack impute`"
        )
    if nw.dependencies.is_pandas_dataframe(table) or nw.dependencies.is_pandas_series(table):
        from ._pandas import PandasSheet

        return PandasSheet(table)
    frame = nw.from_native(table, allow_series=True, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("`table` must be in memory: collect the lazy frame first")
    return (
        NarwhalsSheet(frame) if isinstance(frame, nw.DataFrame | nw.Series) else ArraySheet(table)
    )


def index_times(table: object) -> Times | None:
    """The times of a pandas frame's index, if it has any."""
    if not nw.dependencies.is_pandas_dataframe(table):
        return None
    from . import _pandas

    return _pandas.index_times(table)
