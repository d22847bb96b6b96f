# mypy: disable-error-code="import-untyped", allow-subclassing-any
"""PCA of complex samples with gaps."""

import os
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from . import _options as options
from ._jobs import Progress, run_job
from ._native import ComplexPca
from ._subspace import Subspace
from ._tables import Complexes, Floats, complex_matrix


class ComplexPCA(Subspace[ComplexPca]):
    """`StreamingPCA` for complex samples, such as the snapshots of an array of sensors.

    An entry with a NaN part is a gap. It fits no mean, and gives the numbers of the command on a
    complex ``.npy`` file.

    Parameters
    ----------
    n_components : int, default=2
        The rank, which for an array is the number of sources.
    algorithm : {"petrels", "oja", "grouse", "full-petrels", "past"}, default="petrels"
    memory, passes, tau, mu, delta, random_state, progress
        As in `StreamingPCA`.

    Attributes
    ----------
    components_ : complex ndarray of shape (n_components, n_features)
        Orthonormal rows, by falling variance. A sample is about its scores times this matrix.
    frequencies_ : ndarray of shape (n_components,)
        The sources' `frequencies`, if the columns are evenly spaced sensors on a line.
    explained_variance_, explained_variance_ratio_, signal_variance_, noise_variance_
        As in `StreamingPCA`.
    n_components_, n_samples_seen_, n_features_in_ : int

    Examples
    --------
    >>> import numpy as np
    >>> from subtrack import ComplexPCA
    >>> X = np.exp(1j * np.add.outer(np.arange(300.0) ** 2, 2 * np.pi * 0.1 * np.arange(8)))
    >>> ComplexPCA(1).fit(X).frequencies_.round(3)
    array([0.1])
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        algorithm: str = "petrels",
        memory: float | None = None,
        passes: int | None = None,
        tau: options.Step | None = None,
        mu: float | None = None,
        delta: float | None = None,
        random_state: int | np.random.RandomState | None = 0,
        progress: Progress = False,
    ) -> None:
        self.n_components = n_components
        self.algorithm = algorithm
        self.memory = memory
        self.passes = passes
        self.tau = tau
        self.mu = mu
        self.delta = delta
        self.random_state = random_state
        self.progress = progress

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn from a table with a sample in each row, starting afresh."""
        rows = complex_matrix("X", X)
        blank = self._blank(rows)
        passes = options.optional_whole("passes", self.passes, 1, 2**32 - 1)
        self._keep(self._run(lambda watch: blank.fit(rows, passes, watch), np.inf))
        return self

    def partial_fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn from more rows, even a single one. If it fails, it has learned from none."""
        self._answer(X, "scores", learns=True)
        return self

    def track(self, X: ArrayLike, *, impute: bool = False, sources: bool = False) -> Complexes:
        """Answer each row with the model so far, and then learn from it.

        Parameters
        ----------
        X : array of shape (n_samples, n_features)
        impute : bool, default=False
            Answer with the row, its gaps filled.
        sources : bool, default=False
            Add the sources' sorted frequencies, by the model that has learned from the row.

        Returns
        -------
        complex ndarray
            Each row's scores, its residual and any frequencies, of which all but the scores are
            real; or the filled rows. Before there is a model the answers are NaN.
        """
        fills, locates = options.switch("impute", impute), options.switch("sources", sources)
        if fills and locates:
            raise ValueError("a filled row has no room for `sources`: leave out it or `impute`")
        return self._answer(X, "filled" if fills else "sources" if locates else "scores", True)

    def transform(self, X: ArrayLike) -> Complexes:
        """Give each row's scores along the components."""
        return self._answer(X, "scores")[:, :-1].copy()

    def residuals(self, X: ArrayLike) -> Floats:
        """Measure what the model leaves of each row's observed cells."""
        return self._answer(X, "scores")[:, -1].real.copy()

    def inverse_transform(self, X: ArrayLike) -> Complexes:
        """Find the rows that have these scores and lie in the subspace."""
        return complex_matrix("X", X) @ self.components_

    def impute(self, X: ArrayLike) -> Complexes:
        """Fill each gap with its expected value, given the rest of its row."""
        return self._answer(X, "filled")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the ``.npz`` model file that the command reads."""
        model = self._ready()
        run_job(lambda watch: model.save(path, watch))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a model file from `save` or from ``subtrack fit``, ready to go on learning."""
        model = run_job(lambda watch: ComplexPca.load(path, watch))
        algorithm, memory = model.settings()
        estimator = cls(model.rank, algorithm=algorithm, memory=memory)
        estimator._keep(model)
        return estimator

    @property
    def components_(self) -> Complexes:
        return run_job(self._ready().components)

    @property
    def frequencies_(self) -> Floats:
        return self._vector("frequencies")

    def _keep(self, model: ComplexPca) -> None:
        self._model, self.n_features_in_ = model, model.dimension

    def _blank(self, rows: Complexes) -> ComplexPca:
        rank = options.whole("n_components", self.n_components, 1, 1000)
        settings = options.PcaSettings(
            algorithm=options.word("algorithm", self.algorithm),
            memory=options.optional_number("memory", self.memory),
            seed=options.seed_of("random_state", self.random_state),
            **options.knobs(self.tau, self.mu, self.delta)._asdict(),
        )
        return self._run(lambda watch: ComplexPca.blank(rows.shape[1], rank, settings, watch), 0)

    def _answer(self, X: ArrayLike, kind: str, learns: bool = False) -> Complexes:
        rows = complex_matrix("X", X)
        if not learns:
            model = self._ready()
        elif self.__sklearn_is_fitted__():
            self._check_rank(self.n_components)
            model = self._model
        else:
            model = self._blank(rows)
        answers, after = self._run(
            lambda watch: model.answer(rows, kind, learns, watch), rows.size * model.rank
        )
        if after is not None:
            self._keep(after)
        return answers
