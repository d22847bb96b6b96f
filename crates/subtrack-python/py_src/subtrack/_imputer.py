# mypy: disable-error-code="import-untyped", allow-subclassing-any
"""The fill model as a scikit-learn estimator."""

import os
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils.validation import check_is_fitted

from . import _native
from . import _options as options
from ._estimator import KEYWORDS, Estimator, table_of
from ._figure import Figure
from ._filling import Bounds, ExpectedError, FillOptions, Wishes, bounds_of, facts_of, fill_options
from ._frames import index_times
from ._jobs import Progress, run_job, warn
from ._native import FillModel
from ._tables import Floats, Table, is_dask, is_sparse


class Imputer(OneToOneFeatureMixin, Estimator):
    """Fills gaps with nothing to tune, in the place of `sklearn.impute.IterativeImputer`.

    Every column must hold numbers. `impute` also takes text, groups and long tables.

    Parameters
    ----------
    order : {"auto", "time", "none"}, default="auto"
        Folds may be shuffled, so "auto" uses time only if `X` has a `DatetimeIndex`. With "time",
        rows without one are taken to be consecutive. Without time, each row is filled from itself.
    period : int, optional
        The length of a cycle in rows, or 0 for none. By default it is looked for.
    bounds : dict, optional
        For a column's name or position, the ``(low, high)`` of its fills. None keeps the bound
        that its values suggest.
    round : bool, optional
        Give a fill the decimals of its column. By default in a frame, but not in an array.
    max_gap : int, optional
        Leave a longer run of gaps in a column wholly unfilled.
    keep_empty_features : bool, default=False
        A column that has no value in `fit` cannot be filled, and gets a warning. As in scikit-learn
        it is left out of the answers, or if this is True, kept with 0 in its gaps.
    n_jobs : int, optional
        The threads, as in scikit-learn: one by default, and with -1 one for each core. A Dask task
        has one unless a number is given. The result is the same.
    random_state : int, RandomState or None, default=0
        Decides which values are hidden to measure the error, and the draws.
    progress : bool or callable, default=False
        Show the progress of long work, or call ``progress(task, done, total)`` with it.

    Attributes
    ----------
    expected_error_ : ExpectedError or None
        None if the table was too small to measure it.
    rank_ : int
        The number of directions that the columns share.
    ordered_ : bool
        Whether time order is used.
    period_ : int or None
        The length of the cycle in rows.
    bounds_ : ndarray of shape (n_features, 2)
        The bounds that the fitted table gave each column.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        The columns' names, if `X` had any.

    Examples
    --------
    >>> import numpy as np
    >>> from subtrack import Imputer
    >>> X = np.outer(np.sin(np.arange(80.0)), [1.0, 2.0, -3.0])
    >>> Imputer().fit(X).transform([[0.5, np.nan, -1.5]]).round(1)
    array([[ 0.5,  1. , -1.5]])
    """

    _model: FillModel
    expected_error_: ExpectedError | None
    rank_: int
    ordered_: bool
    period_: int | None
    bounds_: Floats

    def __init__(
        self,
        *,
        order: Literal["auto", "time", "none"] = "auto",
        period: int | None = None,
        bounds: Bounds | None = None,
        round: bool | None = None,
        max_gap: int | None = None,
        keep_empty_features: bool = False,
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = 0,
        progress: Progress = False,
    ) -> None:
        self.order = order
        self.period = period
        self.bounds = bounds
        self.round = round
        self.max_gap = max_gap
        self.keep_empty_features = keep_empty_features
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.progress = progress

    def fit(self, X: Any, y: object = None) -> Self:
        """Learn from a table, starting afresh. A large one is sampled.

        Parameters
        ----------
        X : array, frame, or Dask array or frame
            A sample in each row, with NaN for a gap.
        y : ignored

        Returns
        -------
        self
        """
        filling = self._options()
        options.switch("keep_empty_features", self.keep_empty_features)
        if is_dask(X):
            from . import _dask_fill

            X, table, times, groups = _dask_fill.stretches(X, self.order, filling.seed)
            filling = filling._replace(times=times, groups=groups)
        else:
            table = _table_of(X)
            filling = filling._replace(times=None if self.order == "none" else index_times(X))
        if self.order == "auto" and filling.times is None:
            if self.period:
                raise ValueError("`period` needs time: give `X` a DatetimeIndex, or order='time'")
            filling = filling._replace(order="none")
        filling = filling._replace(bounds=bounds_of(self.bounds))
        model = run_job(
            lambda watch: FillModel.fit(table, filling, watch),
            progress=self.progress,
            keywords=KEYWORDS,
        )
        self._note_columns(X)
        self._keep(model)
        if self._is_empty.any():
            fate = "kept with 0 in its gaps" if self._kept().all() else "left out of the answers"
            warn(f"a column without a value is {fate}; see `keep_empty_features`")
        return self

    def transform(self, X: Any) -> Any:
        """Fill a table with what `fit` learned. It learns nothing.

        Parameters
        ----------
        X : array, frame, or Dask array or frame

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            For Dask input, a lazy collection of the same kind. With time, each partition sees
            the 1024 rows on each side of it, so partitions of unknown length are counted first.
        """
        if is_dask(X):
            from . import _dask, _dask_fill

            self._ready()
            self._check_columns(_dask.heading(X))
            return _dask_fill.fill_partitions(self, X)
        return self._tables(X, Wishes())[0]

    def intervals(self, X: Any, level: float = 0.9) -> tuple[Floats, Floats]:
        """Find for each gap an interval that holds its true value.

        Parameters
        ----------
        X : array or frame
        level : float, default=0.9
            The share of the true values that the intervals hold.

        Returns
        -------
        lower, upper : ndarray of shape (n_samples, n_features)
            Both have the value itself where there is no gap.
        """
        _, lower, upper = self._tables(X, Wishes(level=options.number("level", level)))
        return lower, upper

    def draws(self, X: Any, count: int = 5) -> Floats:
        """Draw plausible tables, for multiple imputation. `random_state` decides them.

        Parameters
        ----------
        X : array or frame
        count : int, default=5

        Returns
        -------
        ndarray of shape (count, n_samples, n_features)
        """
        return np.stack(self._tables(X, Wishes(draws=options.whole("count", count, 1)))[1:])

    def plot(self, X: Any) -> Figure:
        """Draw where the gaps are, and some columns with their fills and bands.

        Parameters
        ----------
        X : array or frame

        Returns
        -------
        Figure
        """
        figure = self._fill(X, Wishes(figure=True)).figure
        assert figure is not None
        return Figure(figure)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file that the command reads, which every later release opens.

        It may hold some thousands of the table's rows, so guard it as you would the table.

        Parameters
        ----------
        path : str or path
            The ``.npz`` file. An existing one is replaced all at once, or not at all.
        """
        model = self._ready()
        run_job(lambda watch: model.save(path, watch))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a model file from `save` or from ``subtrack impute --save``.

        Parameters
        ----------
        path : str or path

        Returns
        -------
        Imputer
            Fitted. If the model uses time, its `order` is "time".
        """
        model, estimator = run_job(lambda watch: FillModel.load(path, watch)), cls()
        estimator._keep(model)
        estimator._set_columns(len(estimator.bounds_), model.names)
        estimator.order = "time" if estimator.ordered_ else "auto"
        return estimator

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Give the names of the columns of the answers."""
        return np.asarray(super().get_feature_names_out(input_features)[self._kept()])

    def _options(self) -> FillOptions:
        filling = fill_options(self.order, self.period, self.round, self.max_gap, None)
        seed = options.seed_of("random_state", self.random_state)
        return filling._replace(seed=seed, threads=options.threads_of(self.n_jobs))

    def _keep(self, model: FillModel) -> None:
        self._model = model
        facts = facts_of(model)
        self.rank_, self.ordered_, self.period_ = facts.rank, facts.ordered, facts.period
        self.expected_error_, self.bounds_ = facts.expected_error, facts.bounds
        self._is_empty = facts.is_empty

    def _kept(self) -> NDArray[np.bool_]:
        return ~self._is_empty | options.switch("keep_empty_features", self.keep_empty_features)

    def _tables(self, X: Any, wishes: Wishes) -> list[Floats]:
        tables = self._fill(X, wishes).tables
        if not self._is_empty.any():
            return tables
        zeroed = (np.where(self._is_empty & np.isnan(table), 0.0, table) for table in tables)
        return [table[:, self._kept()] for table in zeroed]

    def _ready(self) -> FillModel:
        check_is_fitted(self)
        return self._model

    def _fill(self, X: Any, wishes: Wishes) -> _native.Filled:
        if is_dask(X):
            raise TypeError("only `fit` and `transform` take a Dask collection")
        model, table = self._ready(), _table_of(X)
        self._check_columns(X)
        times = index_times(X) if self.ordered_ else None
        if self.ordered_ and times is None and self.order != "time":
            warn(
                "the model was fitted with a time index and `X` has none, so its rows are taken to "
                "be consecutive; if they are, say so with order='time'"
            )
        rounds = hasattr(X, "columns") if self.round is None else self.round
        filling = self._options()._replace(
            model=model, order="auto", period=None, round=rounds, times=times
        )
        return run_job(
            lambda watch: _native.fill(table, filling, wishes, watch),
            progress=self.progress,
            keywords=KEYWORDS,
        )


def _table_of(X: Any) -> Table:
    if is_sparse(X):
        raise TypeError(
            "a filled table is dense, so `Imputer` takes no sparse matrix: convert it, or call "
            "subtrack.impute(X, sparse='gaps') if its absent entries were not observed"
        )
    return table_of(X)
