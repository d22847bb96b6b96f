# mypy: disable-error-code="import-untyped", allow-subclassing-any
"""What a `StreamingPCA` answers without learning."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassNamePrefixFeaturesOutMixin

from . import _options as options
from ._estimator import table_of
from ._native import Pca
from ._subspace import Subspace
from ._tables import Floats, Outlier, is_dask, matrix


class FittedPCA(ClassNamePrefixFeaturesOutMixin, Subspace[Pca]):
    robust: bool
    whiten: bool
    center: bool
    sparse: Literal["gaps", "zeros"] | None

    def transform(self, X: Any) -> Any:
        """Project rows on the components, with their gaps at their expected values.

        Parameters
        ----------
        X : array, frame, sparse matrix, or Dask array or frame

        Returns
        -------
        ndarray of shape (n_samples, n_components)
            For Dask input, a lazy collection of the same kind.
        """
        if is_dask(X):
            return self._lazily("transform", X, list(self.get_feature_names_out()))
        return self._project(X)[0][:, :-1] / self._score_units()

    def residuals(self, X: Any) -> Floats:
        """Measure what the model leaves of each row's observed cells. An odd row leaves much.

        Parameters
        ----------
        X : array, frame or sparse matrix

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        return self._project(X)[0][:, -1].copy()

    def surprise(self, X: Any) -> tuple[Floats, NDArray[np.int64]]:
        """Say how unusual each row is, on a scale that does not depend on its gaps.

        Parameters
        ----------
        X : array, frame or sparse matrix

        Returns
        -------
        chance : ndarray of shape (n_samples,)
            That of a residual so large. It is NaN for a row with too few values to judge.
        blame : ndarray of shape (n_samples,)
            The column that adds most to the residual, from 0; or else -1.
        """
        chance, blame = self._project(X, surprise=True)[0][:, -2:].T
        return chance.copy(), np.nan_to_num(blame, nan=-1).astype(np.int64)

    def outliers(self, X: Any) -> list[Outlier]:
        """List the cells that `robust` sets aside, or would, with their expected values.

        Parameters
        ----------
        X : array, frame or sparse matrix

        Returns
        -------
        list of Outlier
        """
        return [Outlier(*cell) for cell in self._project(X, robust=True)[1]]

    def inverse_transform(self, X: ArrayLike) -> Floats:
        """Find the rows that have these scores and lie in the subspace.

        Parameters
        ----------
        X : array of shape (n_samples, n_components)

        Returns
        -------
        ndarray of shape (n_samples, n_features)
        """
        model, scores = self._ready(), matrix("X", X)
        if scores.shape[1] != model.rank:
            raise ValueError(f"`X` must have {model.rank} scores in a row, got {scores.shape[1]}")
        scores = scores * self._score_units()
        size = model.dimension * (scores.size + model.rank**3)
        return self._run(lambda watch: model.reconstruct(scores, watch), size)

    def impute(self, X: Any) -> Any:
        """Fill each gap with its expected value, given the rest of its row.

        Parameters
        ----------
        X : array, frame, sparse matrix, or Dask array or frame

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            For Dask input, a lazy collection of the same kind.
        """
        if is_dask(X):
            return self._lazily("impute", X, None)
        applying = options.FitOptions(start=self._ready(), passes=0)
        table = table_of(X, self.sparse)
        self._check_columns(X)
        return self._run(
            lambda watch: Pca.fit_impute(table, applying, watch), self._size(table.size)
        )

    def get_covariance(self) -> Floats:
        """Give the model's covariance matrix of the columns."""
        axes, noise = self.components_, self.noise_variance_
        signal = (axes.T * (self.explained_variance_ - noise)) @ axes
        return signal + noise * np.eye(self.n_features_in_)

    def get_precision(self) -> Floats:
        """Give the inverse of `get_covariance`."""
        return np.asarray(np.linalg.inv(self.get_covariance()), dtype=np.float64)

    @property
    def components_(self) -> Floats:
        model = self._ready()
        return self._run(model.components, self._size())

    @property
    def singular_values_(self) -> Floats:
        freedom = self.n_samples_seen_ - (1 if self.center else 0)
        return np.sqrt(self.explained_variance_ * freedom)

    @property
    def mean_(self) -> Floats:
        return self._vector("mean")

    @property
    def var_(self) -> Floats:
        return self._vector("column_variances")

    @property
    def scale_(self) -> Floats:
        return self._vector("scale")

    @property
    def counts_(self) -> NDArray[np.int64]:
        return self._vector("counts").astype(np.int64)

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def _ready(self) -> Pca:
        super()._ready()
        return self._screened(self.robust)

    def _screened(self, robust: bool) -> Pca:
        if robust and not self._model.is_robust:
            return self._run(self._model.screened, self._size())
        return self._model

    def _project(
        self, X: Any, surprise: bool = False, robust: bool = False
    ) -> tuple[Floats, list[tuple[int, int, float, float]]]:
        """The scores, residuals and any surprise; and the cells that were set aside."""
        self._ready()
        model, table = self._screened(robust or self.robust), table_of(X, self.sparse)
        self._check_columns(X)
        return self._run(
            lambda watch: model.transform(table, surprise, watch), self._size(table.size)
        )

    def _score_units(self) -> Floats | float:
        if not self.whiten:
            return 1.0
        deviations = np.sqrt(self.explained_variance_)
        return np.where(deviations > 0, deviations, 1.0)

    def _lazily(self, method: str, X: Any, columns: list[str] | None) -> Any:
        from . import _dask

        self._ready()
        self._check_columns(_dask.heading(X))
        return _dask.map_rows(self, method, X, columns)
