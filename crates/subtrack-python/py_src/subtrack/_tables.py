# mypy: disable-error-code="import-untyped"
"""Arrays of any kind, in the forms that Rust borrows."""

import sys
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import Frame

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]


class SparseRows(NamedTuple):
    offsets: NDArray[np.uintp]
    indices: NDArray[np.uintp]
    values: Floats
    shape: tuple[int, int]
    has_zeros: bool


class Table(NamedTuple):
    cells: Floats | SparseRows | Frame
    names: list[str] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.cells.shape

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]


class Outlier(NamedTuple):
    """A value that was kept but not learned from. `row` and `column` count from 0."""

    row: int
    column: int
    value: float
    expected: float


def names_of(X: Any) -> list[str] | None:
    names = list(getattr(X, "columns", ()))
    return names if names and all(isinstance(name, str) for name in names) else None


def is_dask(table: object) -> bool:
    return hasattr(table, "__dask_graph__") and hasattr(table, "to_delayed")


def is_sparse(table: object) -> bool:
    # Whoever holds a sparse matrix has imported SciPy.
    module = sys.modules.get("scipy.sparse")
    return module is not None and bool(module.issparse(table))


def unmasked(values: Any) -> Any:
    """NaN in place of masked cells and of pandas' NA in objects, which NumPy would not convert."""
    if isinstance(values, np.ma.MaskedArray):
        gaps, cells = np.ma.getmaskarray(values), np.asarray(values.data)
        return np.where(gaps, np.nan, unmasked(cells)) if cells.dtype.kind in "biufcO" else cells
    if isinstance(values, np.ndarray):
        values = np.asarray(values)
        if values.dtype.kind in "mM":
            raise TypeError(f"the table must hold numbers, got {values.dtype}")
        if values.dtype == object and (pandas := sys.modules.get("pandas")):
            return np.where(pandas.isna(values), np.nan, values)
    return values


def contiguous(values: Floats) -> Floats:
    """`values` itself if Rust can borrow it."""
    is_whole = values.flags.c_contiguous or values.flags.f_contiguous
    return values if is_whole and values.flags.aligned else np.array(values, order="C")


def floats(name: str, values: ArrayLike) -> Floats:
    """A float64 array of any shape. One that is contiguous already is not copied."""
    array = unmasked(np.asanyarray(values))
    if array.dtype.kind not in "biufO":
        raise TypeError(f"`{name}` must hold real numbers, got {array.dtype}")
    try:
        return contiguous(np.asarray(array, dtype=np.float64))
    except (TypeError, ValueError) as error:
        raise TypeError(f"`{name}` must hold real numbers: {error}") from None


def matrix(name: str, values: ArrayLike) -> Floats:
    array = floats(name, values)
    if array.ndim != 2:
        raise ValueError(f"`{name}` must have rows and columns, got shape {array.shape}")
    return array


def is_complex(values: Any) -> bool:
    """Whether it is an array, or a list, of complex numbers."""
    return isinstance(values, np.ndarray | list | tuple) and np.iscomplexobj(values)


def complex_matrix(name: str, values: ArrayLike) -> Complexes:
    """A complex128 array in C order. One that is so already is not copied."""
    array = unmasked(np.asanyarray(values))
    if array.dtype.kind not in "biufc":
        raise TypeError(f"`{name}` must hold numbers, got {array.dtype}")
    if array.ndim != 2:
        raise ValueError(f"`{name}` must have rows and columns, got shape {array.shape}")
    return np.require(array, np.complex128, ["C", "A"])


def sparse_rows(table: Any, sparse: str | None) -> SparseRows:
    if sparse not in ("gaps", "zeros"):
        raise ValueError(
            "a sparse matrix does not say what its absent entries mean: pass sparse='gaps' if "
            "they were not observed, as with ratings, or sparse='zeros' if they are 0, as with "
            f"counts; got sparse={sparse!r}"
        )
    if table.ndim != 2:
        raise ValueError(f"a sparse table must have rows and columns, got shape {table.shape}")
    rows = table.tocsr()
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    offsets, indices = rows.indptr.astype(np.uintp), rows.indices[: rows.nnz].astype(np.uintp)
    values = floats("table", rows.data[: rows.nnz])
    return SparseRows(offsets, indices, values, rows.shape, sparse == "zeros")
