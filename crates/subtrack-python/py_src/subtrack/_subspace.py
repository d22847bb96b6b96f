# mypy: disable-error-code="import-untyped", allow-subclassing-any
"""What the estimators of a real and of a complex subspace share."""

from collections.abc import Callable
from typing import Generic, TypeVar

from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from ._estimator import KEYWORDS, Estimator
from ._jobs import Progress, run_job
from ._native import ComplexPca, Pca, Watch
from ._tables import Floats

T = TypeVar("T")
Model = TypeVar("Model", Pca, ComplexPca)


class Subspace(Estimator, Generic[Model]):
    _model: Model
    progress: Progress

    # The model is solved only when it is asked, so that a `partial_fit` of one row stays cheap.

    @property
    def explained_variance_(self) -> Floats:
        return self._vector("explained_variance")

    @property
    def explained_variance_ratio_(self) -> Floats:
        return self._vector("explained_variance_ratio")

    @property
    def signal_variance_(self) -> Floats:
        return self._vector("signal_variance")

    @property
    def noise_variance_(self) -> float:
        return float(self._vector("noise_variance")[0])

    @property
    def n_components_(self) -> int:
        return self._begun().rank

    @property
    def n_samples_seen_(self) -> int:
        return self._begun().samples

    def _begun(self) -> Model:
        # scikit-learn's check is slow beside the answer to one row.
        if not self.__sklearn_is_fitted__():
            check_is_fitted(self)
        return self._model

    def _ready(self) -> Model:
        """The model, once it has seen enough to answer."""
        if shortage := self._begun().shortage():
            raise NotFittedError(f"{shortage}: call `partial_fit` with more rows")
        return self._model

    def _check_rank(self, n_components: object) -> None:
        if n_components not in ("auto", self._model.rank):
            raise ValueError(
                f"the model has {self._model.rank} components, so n_components={n_components!r} "
                "needs a new one: call `fit`, or clone the estimator"
            )

    def _run(self, job: Callable[[Watch], T], size: float) -> T:
        return run_job(job, size=size, progress=self.progress, keywords=KEYWORDS)

    def _size(self, cells: int = 0) -> int:
        """The work of solving the model, and of answering so many cells."""
        rank = self._model.rank
        return self._model.dimension * rank**3 + cells * rank

    def _vector(self, name: str) -> Floats:
        model = self._ready()
        return self._run(lambda watch: model.vector(name, watch), self._size())
