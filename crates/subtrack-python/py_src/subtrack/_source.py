"""A table on its way to Rust, and the way back for its answers."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from types import EllipsisType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from . import _native
from . import _options as options
from ._filling import Bounds, FillOptions, Wishes, bounds_of
from ._frames import sheet_of
from ._jobs import Progress, run_job, warn
from ._native import FillModel, Frame, Pca
from ._sheets import ArraySheet, Column, Numbers, Rows, Sheet, Texts, TransposedSheet
from ._tables import Floats, Table, is_dask, is_sparse, sparse_rows

Columns: TypeAlias = Hashable | Iterable[Hashable]
Markers: TypeAlias = float | Iterable[float] | Mapping[Any, float | Iterable[float]]
Model: TypeAlias = FillModel | tuple[Pca, list[str] | None]
# For each row that `complete_time` adds: its place in the answer, the table's row beside it, and
# its labels. An ellipsis stands for the label of that row.
Added: TypeAlias = Sequence[tuple[int, int, Sequence[float | str | EllipsisType | None]]]

# So many of a text column's values tell whether it holds numbers.
_TELLING_VALUES = 200


class Layout(NamedTuple):
    """The keywords that say how to read a table."""

    time: Columns | None = None
    date_format: str | None = None
    complete_time: bool = False
    by: Columns | None = None
    long: Hashable | None = None
    columns: Columns | None = None
    labels: Columns | None = None
    na: Markers | None = None
    transpose: bool = False
    sparse: str | None = None

    def given(self) -> list[str]:
        """Those that need the table's columns one by one."""
        fields = zip(self._fields, self, strict=True)
        unusual = (name for name, value in fields if not (value is None or value is False))
        return [name for name in unusual if name != "sparse"]


class Reading(NamedTuple):
    columns: list[str]
    labels: list[str]
    na: list[str]
    model: Model | None


class Source:
    def __init__(self, table: Any, layout: Layout, model: Model | None) -> None:
        if is_dask(table):
            raise TypeError("a Dask collection is filled by `Imputer`, partition by partition")
        self._layout, self._model = layout, model
        self._numbers: list[Floats] | None = None
        if is_sparse(table):
            if given := layout.given():
                raise ValueError(f"`{given[0]}` needs a dense table")
            if layout.sparse == "zeros":
                raise ValueError("with sparse='zeros' the absent entries are no gaps to fill")
            self.table = Table(sparse_rows(table, layout.sparse))
            self._positions = [*range(table.shape[1])]
            self._sheet: Sheet = ArraySheet(np.empty((0, table.shape[1])), shape=table.shape)
            return
        sheet = sheet_of(table)
        is_turned = options.switch("transpose", layout.transpose)
        self._sheet = sheet = TransposedSheet(sheet) if is_turned else sheet
        if isinstance(sheet, ArraySheet) and sheet.dtype.kind == "f" and not layout.given():
            self.table, self._positions = Table(sheet.values), [*range(sheet.width)]
            return
        parts = sheet.columns()
        if not any(isinstance(part, Numbers) for part in parts):
            raise ValueError("no column of `table` has a type of number, so none can be filled")
        keys = _keys(layout, sheet)
        # A long table's columns are not the model's.
        wanted = model if layout.long is None else None
        labels = sheet.keys(layout.labels) + keys
        reading = Reading(sheet.keys(layout.columns), labels, _markers(layout.na, sheet), wanted)
        if not reading.columns and sheet.names is not None:
            _warn_of_numbers_as_text(sheet.names[: sheet.width], parts, labels)
        frame = run_job(lambda watch: Frame(parts, sheet.names, sheet.rows, reading, watch))
        self.table, self._positions = Table(frame), frame.positions
        self._labels = sorted({*range(len(parts))} - {*self._positions})
        fitted = (parts[position] for position in self._positions)
        self._numbers = [part.values for part in fitted if isinstance(part, Numbers)]

    def fill(
        self, filling: FillOptions, bounds: Bounds | None, wishes: Wishes, progress: Progress
    ) -> _native.Filled:
        layout, sheet = self._layout, self._sheet
        takes_index = layout.time is None and layout.date_format is None and filling.order != "none"
        filling = filling._replace(
            model=self._model if isinstance(self._model, FillModel) else None,
            bounds=bounds_of(bounds, self.key),
            time=tuple(sheet.keys(sheet.clock if takes_index else layout.time)),
            date_format=options.optional_word("date_format", layout.date_format),
            complete_time=options.switch("complete_time", layout.complete_time),
            by=tuple(sheet.keys(layout.by)),
            long=None if layout.long is None else sheet.key(layout.long),
        )
        return run_job(
            lambda watch: _native.fill(self.table, filling, wishes, watch), progress=progress
        )

    def key(self, column: Hashable) -> int | str:
        """A column that has bounds, as the fill names it."""
        if self._layout.long is not None:
            return str(column)
        key = self._sheet.key(column)
        return int(key) - 1 if self._numbers is None and not isinstance(column, str) else key

    def cell(self, row: int, fitted_column: int) -> tuple[int, int]:
        """Where the caller has this cell."""
        return self._sheet.cell(row, self._positions[fitted_column])

    def rebuild(self, values: Floats, added: Added = ()) -> Any:
        """The table with the `values` of its fitted columns."""
        if self._numbers is None:
            assert isinstance(self._sheet, ArraySheet)
            return self._sheet.with_values(values)
        (sheet, sources), cells = self._completed(values, added), {}
        for position, given, column in zip(self._positions, self._numbers, values.T, strict=True):
            rows = np.flatnonzero((column != given[sources]) & ~np.isnan(column))
            if rows.size:
                cells[position] = rows, column[rows]
        return sheet.with_cells(cells)

    def rebuild_flags(self, flags: Floats, added: Added) -> Any:
        whole = np.zeros((len(flags), self._sheet.width), dtype=bool)
        whole[:, self._positions] = flags == 1
        return self._completed(flags, added)[0].of_flags(whole)

    def _completed(self, values: Floats, added: Added) -> tuple[Sheet, Rows | slice]:
        """The table with a copy of a neighbour for each added row, and where each row is from."""
        if not added:
            return self._sheet, slice(None)
        places = np.array([place for place, _, _ in added])
        before = places - np.arange(len(places))
        sources = np.insert(np.arange(self._sheet.rows), before, [row for _, row, _ in added])
        edits: dict[int, dict[int, float | str | None]] = {}
        for place, _, labels in added:
            for position, label in zip(self._labels, labels, strict=True):
                if label is not ...:
                    edits.setdefault(position, {})[place] = label
        for row, column in np.argwhere(np.isnan(values[places])):
            edits.setdefault(self._positions[column], {})[int(places[row])] = None
        return self._sheet.with_rows(sources, edits), sources


def _keys(layout: Layout, sheet: Sheet) -> list[str]:
    """The columns that give the time, the series and the variable."""
    keys = []
    for keyword in ("time", "by", "long"):
        for key in sheet.keys(getattr(layout, keyword)):
            if not (key.isdigit() or key in (sheet.names or ())):
                raise ValueError(f"`{keyword}` has {key!r}, which is no column of the table")
            keys.append(key)
    return keys


def _markers(na: Markers | None, sheet: Sheet) -> list[str]:
    if isinstance(na, Mapping):
        codes = ((column, code) for column in na for code in options.numbers("na", na[column]))
        return [f"{sheet.key(column)}={code!r}" for column, code in codes]
    return [] if na is None else [repr(code) for code in options.numbers("na", na)]


def _warn_of_numbers_as_text(names: list[str], parts: list[Column], declared: list[str]) -> None:
    """One "?" in a file makes its whole column text, whose gaps would stay in silence."""
    for name, part in zip(names, parts, strict=False):
        if isinstance(part, Texts) and name not in declared:
            is_number = [_is_number(text) for text in part.distinct[:_TELLING_VALUES]]
            has_gaps = not all(is_number) or (part.codes < 0).any()
            if has_gaps and sum(is_number) > 0.75 * len(is_number):
                warn(
                    f"column {name!r} holds numbers as text or as categories, so its gaps stay; "
                    "convert it to numbers, or name it in `labels`"
                )


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
