# mypy: disable-error-code="import-untyped", allow-subclassing-any
"""PCA of a table or a stream with gaps."""

import json
import os
from typing import Any, Literal, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from . import _options as options
from ._estimator import KEYWORDS, table_of
from ._fitted_pca import FittedPCA
from ._jobs import QUICK_SIZE, Progress, run_job
from ._native import Pca
from ._tables import Floats, Outlier, Table, is_dask

# Copying a model costs about as much as learning a few dozen rows. So a block of no more rows and
# numbers than these, at no higher a rank, is learned in place, and Ctrl-C waits for its end.
_BRIEF_ROWS, _BRIEF_SIZE, _BRIEF_RANK = 256, 20_000_000, 32


class StreamingPCA(FittedPCA):
    """Principal component analysis with NaN as a gap, in memory that does not grow with the rows.

    It takes the place of `sklearn.decomposition.IncrementalPCA`, and gives the numbers of the
    command's ``subtrack fit``.

    Parameters
    ----------
    n_components : int or "auto", default=2
        The rank. With "auto", `fit` chooses it by the error on held-out cells.
    algorithm : str, default="em"
        How to learn: "em", the most accurate, or the tracker "oja", "grouse", "petrels",
        "full-petrels", "past", "isvd" or "grasta".
    robust : bool, default=False
        Treat a cell as a gap if it is far from what the rest of its row predicts. A fitted model
        can still take it on, by `set_params`.
    whiten : bool, default=False
        Divide each score by its standard deviation.
    standardize : bool, default=False
        Give each column unit variance. Components, variances and scores are then in those units.
    center : bool, default=True
        Fit a mean.
    memory : float, optional
        Follow a subspace that drifts, by remembering about this many rows.
    passes : int, optional
        How often `fit` goes through the rows; 3 by default. On Dask, it goes on until it settles.
    holdout : float, optional
        `fit` also hides this share of the cells from a second fit, for `holdout_`.
    tau : float, str or list of (t, tau), optional
        The step of Oja and GROUSE, such as 0.5 or "0.5/(1+t/2)". By default from the data.
    mu, delta : float, optional
        PETRELS' discount is 1 - mu/n and its first gain delta/n. By default from the data.
    sparse : {"gaps", "zeros"}, optional
        What the absent entries of a sparse matrix mean: not observed, or observed to be 0.
        A sparse matrix is refused until this says which.
    batch_size, copy : optional
        Accepted as by `IncrementalPCA`. They change nothing: rows are learned one at a time, and
        `X` is never changed.
    n_jobs : int, optional
        The threads on which "auto" tries its ranks, as in scikit-learn: one by default, and with -1
        one for each core. The result is the same.
    random_state : int, RandomState or None, default=0
        Fixes the start, and which cells are held out.
    progress : bool or callable, default=False
        Show the progress of long work, or call ``progress(task, done, total)`` with it.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_features)
        Orthonormal axes, by falling variance.
    explained_variance_, explained_variance_ratio_, singular_values_ : ndarray
        As in PCA of the complete table.
    signal_variance_ : ndarray of shape (n_components,)
        Each component's variance without the noise.
    noise_variance_ : float
        The mean variance of a direction outside the subspace.
    mean_, var_, scale_ : ndarray of shape (n_features,)
        Each column's mean, the variance of its observed values, and what it is divided by.
        A column that was never observed has a mean and a variance of NaN.
    counts_ : ndarray of shape (n_features,)
        How many values each column has had.
    n_components_, n_samples_seen_, n_features_in_ : int
        The rank, the rows and the columns.
    feature_names_in_ : ndarray of str
        The columns' names, if `X` had any.
    holdout_ : dict or None
        The ``error`` on the ``cells`` that `fit` held out, the ``column_means_error``, and
        their ``ratio``.
    rank_search_ : dict
        That ratio for each rank that "auto" tried.
    outliers_ : list of Outlier
        The cells that the last call of `track` set aside.

    Examples
    --------
    >>> import numpy as np
    >>> from subtrack import StreamingPCA
    >>> X = np.outer(np.arange(50.0), [3.0, 4.0, 0.0])
    >>> X[::5, 1] = np.nan
    >>> StreamingPCA(1).fit(X).components_.round(2) + 0
    array([[0.6, 0.8, 0. ]])
    """

    holdout_: dict[str, float] | None
    rank_search_: dict[int, float]
    outliers_: list[Outlier]

    def __init__(
        self,
        n_components: int | Literal["auto"] = 2,
        *,
        algorithm: str = "em",
        robust: bool = False,
        whiten: bool = False,
        standardize: bool = False,
        center: bool = True,
        memory: float | None = None,
        passes: int | None = None,
        holdout: float | None = None,
        tau: options.Step | None = None,
        mu: float | None = None,
        delta: float | None = None,
        sparse: Literal["gaps", "zeros"] | None = None,
        batch_size: int | None = None,
        copy: bool = True,
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = 0,
        progress: Progress = False,
    ) -> None:
        self.n_components = n_components
        self.algorithm = algorithm
        self.robust = robust
        self.whiten = whiten
        self.standardize = standardize
        self.center = center
        self.memory = memory
        self.passes = passes
        self.holdout = holdout
        self.tau = tau
        self.mu = mu
        self.delta = delta
        self.sparse = sparse
        self.batch_size = batch_size
        self.copy = copy
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.progress = progress

    def fit(self, X: Any, y: object = None) -> Self:
        """Learn from a table, starting afresh.

        Parameters
        ----------
        X : array, frame, sparse matrix, or Dask array or frame
            A sample in each row. A contiguous float64 array is not copied.
        y : ignored

        Returns
        -------
        self
        """
        fitting = options.FitOptions(
            rank=options.rank_of("n_components", self.n_components),
            passes=options.optional_whole("passes", self.passes, 1, 2**32 - 1),
            holdout=options.optional_number("holdout", self.holdout),
            settings=self._settings(),
            threads=options.threads_of(self.n_jobs),
        )
        if is_dask(X):
            from . import _dask

            model, findings = _dask.fit_pca(X, fitting, self.sparse, KEYWORDS)
            X = _dask.heading(X)
        else:
            table = table_of(X, self.sparse, least_rows=2 if self.center else 1)
            model, findings = self._run(lambda watch: Pca.fit(table, fitting, watch), np.inf)
        self._note_columns(X)
        self._begin(model, json.loads(findings))
        return self

    def partial_fit(self, X: Any, y: object = None) -> Self:
        """Learn from more rows, even a single one.

        If a row is refused, it has learned from none. After Ctrl-C it has learned from all of
        them or from none, and `n_samples_seen_` tells which.

        Parameters
        ----------
        X : array, frame or sparse matrix
            A sample in each row. How the rows are cut into calls changes nothing.
        y : ignored

        Returns
        -------
        self
        """
        table = table_of(X, self.sparse)
        model = self._going_on(X, table)
        size = table.size * model.rank
        is_small = table.shape[0] <= _BRIEF_ROWS and size <= _BRIEF_SIZE
        is_brief = size < QUICK_SIZE or (is_small and model.rank <= _BRIEF_RANK)
        if not is_brief:
            # Ctrl-C must not leave a part of the rows learned.
            model = model.copy()
        self._run(lambda watch: model.update(table, watch), 0 if is_brief else size)
        self._keep(model, X)
        return self

    def track(self, X: Any, *, impute: bool = False, surprise: bool = False) -> Floats:
        """Answer each row with the model so far, and then learn from it.

        Parameters
        ----------
        X : array, frame or sparse matrix
            The next rows of a stream.
        impute : bool, default=False
            Answer with the row, its gaps filled.
        surprise : bool, default=False
            Add two columns after the residual: the chance and the blame of `surprise`.

        Returns
        -------
        ndarray
            Each row's scores, along axes that never jump, and then its residual; or the filled
            rows. Before there is a model the answers are NaN.
        """
        table = table_of(X, self.sparse)
        before, fills = self._going_on(X, table), options.switch("impute", impute)
        alarms, size = options.switch("surprise", surprise), table.size * before.rank
        if fills and alarms:
            raise ValueError("a filled row has no room for `surprise`: leave out it or `impute`")
        model, answers, wild = self._run(
            lambda watch: before.track(table, fills, alarms, watch), size
        )
        self._keep(model, X)
        self.outliers_ = [Outlier(*cell) for cell in wild]
        return answers

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file that the command reads, which every later release opens.

        Parameters
        ----------
        path : str or path
            The ``.npz`` file. An existing one is replaced all at once, or not at all.
        """
        model, names = self._ready(), self._names()
        self._run(lambda watch: model.save(path, names, watch), np.inf)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a model file from `save` or from ``subtrack fit``.

        Parameters
        ----------
        path : str or path

        Returns
        -------
        StreamingPCA
            Fitted, with the file's settings, and ready to go on learning.
        """
        model, names = run_job(lambda watch: Pca.load(path, watch))
        settings = model.settings()
        settings["random_state"] = settings.pop("seed")
        estimator = cls(model.rank, **settings)
        estimator._set_columns(model.dimension, names)
        estimator._begin(model, {})
        return estimator

    @property
    def batch_size_(self) -> int:
        check_is_fitted(self)
        return self.batch_size or 5 * self.n_features_in_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = self.sparse is not None
        return tags

    def _settings(self) -> options.PcaSettings:
        options.switch("whiten", self.whiten)
        options.choice("sparse", self.sparse, None, "gaps", "zeros")
        return options.pca_settings(
            options.word("algorithm", self.algorithm),
            self.memory,
            self.standardize,
            self.center,
            options.knobs(self.tau, self.mu, self.delta),
            options.seed_of("random_state", self.random_state),
            self.robust,
        )

    def _begin(self, model: Pca, findings: dict[str, Any]) -> None:
        self._model, self.outliers_ = model, []
        self.holdout_ = findings.get("holdout")
        self.rank_search_ = {one["rank"]: one["ratio"] for one in findings.get("rank_search", [])}

    def _going_on(self, X: Any, table: Table) -> Pca:
        """The model that the rows of `X` are to join."""
        if self.__sklearn_is_fitted__():
            self._check_columns(X)
            self._check_rank(self.n_components)
            return self._screened(self.robust)
        rank, settings = options.rank_of("n_components", self.n_components), self._settings()
        if rank is None:
            raise ValueError(
                "n_components='auto' needs the whole table: call `fit` first, or give a number"
            )
        return self._run(lambda watch: Pca.blank(table.shape[1], rank, settings, watch), 0)

    def _keep(self, model: Pca, X: Any) -> None:
        if self.__sklearn_is_fitted__():
            self._model = model
        else:
            self._note_columns(X)
            self._begin(model, {})
