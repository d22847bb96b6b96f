# mypy: disable-error-code="import-untyped", allow-subclassing-any
"""What the scikit-learn estimators share: their input, and its names."""

from typing import Any

import narwhals as nw
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_array, validate_data

from ._tables import (
    Floats,
    Table,
    contiguous,
    floats,
    is_complex,
    is_sparse,
    names_of,
    sparse_rows,
    unmasked,
)

# The estimators' names for the library's options.
KEYWORDS = {"rank": "n_components", "seed": "random_state"}
# Of an estimator's attributes. The model within has a version of its own.
_PICKLE_VERSION = 1


def table_of(X: Any, sparse: str | None = None, least_rows: int = 1) -> Table:
    """Read `X` as scikit-learn does, with its messages. Rust checks the values."""
    if is_sparse(X):
        check_array(X, accept_sparse=True, ensure_all_finite=False, ensure_min_samples=least_rows)
        return Table(sparse_rows(X, sparse))
    # scikit-learn's check takes a hundred times as long as learning one row.
    is_ready = type(X) is np.ndarray and X.dtype == np.float64 and X.ndim == 2
    if is_ready and X.shape[0] >= least_rows and X.shape[1] > 0:
        return Table(contiguous(X))
    if is_complex(X):
        raise ValueError("Complex data not supported by this estimator: use `ComplexPCA`")
    try:
        return Table(_values_of(X, least_rows), names_of(X))
    except (TypeError, ValueError) as error:
        if names := _columns_without_numbers(X):
            raise ValueError(
                f"an estimator takes only numbers, and the columns {names} of `X` hold something "
                "else: drop them or move them to the index; `subtrack.impute` keeps such columns"
            ) from error
        raise


def _columns_without_numbers(X: Any) -> list[Any]:
    def has_numbers(column: Any) -> bool:
        try:
            floats("X", column.to_numpy())
        except TypeError:
            return False
        return True

    if nw.dependencies.is_pandas_dataframe(X):
        return [name for name, column in X.items() if not has_numbers(column)]
    if nw.dependencies.is_polars_dataframe(X):
        return [column.name for column in X.iter_columns() if not has_numbers(column)]
    return []


def _values_of(X: Any, least_rows: int) -> Floats:
    if nw.dependencies.is_pandas_dataframe(X) and any(dtype == np.dtype("O") for dtype in X.dtypes):
        X = X.to_numpy()
    values = check_array(
        unmasked(X), dtype=np.float64, ensure_all_finite=False, ensure_min_samples=least_rows
    )
    return contiguous(values)


class Estimator(TransformerMixin, BaseEstimator):
    n_features_in_: int

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_pickle_version": _PICKLE_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (found := state.pop("_pickle_version")) > _PICKLE_VERSION:
            raise ValueError(
                f"the pickle has version {found}, and this release reads version "
                f"{_PICKLE_VERSION}; upgrade subtrack"
            )
        # A keyword that is newer than the pickle gets its default.
        super().__setstate__((type(self).__init__.__kwdefaults__ or {}) | state)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _note_columns(self, X: Any) -> None:
        """Call it once a fit has succeeded, so that a failed one changes nothing."""
        validate_data(self, X, reset=True, skip_check_array=True)

    def _check_columns(self, X: Any) -> None:
        is_plain = type(X) is np.ndarray and self._names() is None
        if not (is_plain and X.shape[1:] == (self.n_features_in_,)):
            validate_data(self, X, reset=False, skip_check_array=True)

    def _names(self) -> list[str] | None:
        return list(self.feature_names_in_) if hasattr(self, "feature_names_in_") else None

    def _set_columns(self, count: int, names: list[str] | None) -> None:
        self.n_features_in_ = count
        if names is not None:
            self.feature_names_in_ = np.array(names, dtype=object)
