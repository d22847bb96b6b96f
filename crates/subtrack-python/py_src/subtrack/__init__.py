"""Fill the gaps in a table, or learn its subspace from a stream.

`impute` fills a table, and `Imputer` and `StreamingPCA` are scikit-learn estimators. `Tracker`,
`Stream`, `limit`, `predict`, `tune` and `run` are the paper's algorithms, model and theory.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._native import VERSION

__version__ = VERSION
__all__ = [
    "Advice",
    "ComplexPCA",
    "ExpectedError",
    "Figure",
    "Forecast",
    "Imputation",
    "Imputer",
    "Outlier",
    "Stream",
    "StreamingImputer",
    "StreamingPCA",
    "SubtrackWarning",
    "Tracker",
    "Trials",
    "Tuning",
    "frequencies",
    "imputation",
    "impute",
    "limit",
    "manifests",
    "predict",
    "principal_angles",
    "run",
    "tune",
]

if TYPE_CHECKING:
    from ._advice import Advice, Forecast, Trials, Tuning, predict, tune
    from ._complex import ComplexPCA
    from ._figure import Figure
    from ._filling import ExpectedError
    from ._imputation import Imputation, imputation
    from ._impute import impute
    from ._imputer import Imputer
    from ._jobs import SubtrackWarning
    from ._manifests import manifests, run
    from ._paper import Stream, Tracker, frequencies, limit, principal_angles
    from ._pca import StreamingPCA
    from ._streaming_imputer import StreamingImputer
    from ._tables import Outlier
else:
    # Importing scikit-learn takes a second, which the command and `impute` should not wait for.
    _HOMES = {
        "_advice": ("Advice", "Forecast", "Trials", "Tuning", "predict", "tune"),
        "_complex": ("ComplexPCA",),
        "_figure": ("Figure",),
        "_filling": ("ExpectedError",),
        "_imputation": ("Imputation", "imputation"),
        "_impute": ("impute",),
        "_imputer": ("Imputer",),
        "_jobs": ("SubtrackWarning",),
        "_manifests": ("manifests", "run"),
        "_paper": ("Stream", "Tracker", "frequencies", "limit", "principal_angles"),
        "_pca": ("StreamingPCA",),
        "_streaming_imputer": ("StreamingImputer",),
        "_tables": ("Outlier",),
    }

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f".{home}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
