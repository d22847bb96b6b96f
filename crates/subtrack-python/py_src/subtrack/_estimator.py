# mypy: disable-error-code="import-untyped", allow-subclassing-any
"""What the scikit-learn estimators share: their input, and its names."""

from typing import Any

import narwhals as nw
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_array, validate_data

from ._tables import Table, contiguous, is_complex, is_sparse, names_of, sparse_rows, unmasked

# The estimators' names for the library's options.
KEYWORDS = {"rank": "n_components", "seed": "random_state"}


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
    names = names_of(X)
    if nw.dependencies.is_pandas_dataframe(X) and any(dtype == np.dtype("O") for dtype in X.dtypes):
        X = X.to_numpy()
    values = check_array(
        unmasked(X), dtype=np.float64, ensure_all_finite=False, ensure_min_samples=least_rows
    )
    return Table(contiguous(values), names)


class Estimator(TransformerMixin, BaseEstimator):
    n_features_in_: int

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
