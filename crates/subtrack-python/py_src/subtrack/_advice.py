"""What the theory expects of a run, and the settings that it advises."""

import json
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _options as options
from ._figure import Figure
from ._jobs import Progress, run_job
from ._native import Pca, Scenario
from ._tables import Floats, floats

if TYPE_CHECKING:
    from ._pca import StreamingPCA

_Path: TypeAlias = str | os.PathLike[str]
_KEYWORDS = {"lambda": "lambdas", "rank": "n_components"}
_MOST_SAMPLES = 10**15
_ARRAYS = {
    "cosines",
    "batch_cosines",
    "steady_cosines",
    "thresholds",
    "samples_needed",
    "mean",
    "sd",
}


@dataclass(frozen=True, eq=False)
class Trials:
    """Runs of the reduced chain, which show the spread at the given n.

    Attributes
    ----------
    count, seed : int
    mean, sd : ndarray
        Of each cosine at the end of the run.
    """

    count: int
    seed: int
    mean: Floats
    sd: Floats


@dataclass(frozen=True, eq=False)
class Forecast:
    """The answer of `predict`.

    Attributes
    ----------
    settings : dict
        The algorithm and its settings, as keywords for `StreamingPCA` or `Tracker`.
    samples : int
        The length of the run.
    cosines, steady_cosines : ndarray
        Of the principal angles, largest first: at the end of the run, and in the long run.
    batch_cosines : ndarray
        Those of batch PCA from as many samples, which "em" reaches over several passes.
    thresholds : ndarray
        For each direction, the tau or mu from which it is lost. For "em", this and
        `steady_cosines` are empty.
    samples_needed : ndarray
        Only for "em": for each direction, the number of samples from which it begins to show.
    lost, absent : list of int
        The directions, from 0, that are past their threshold, and those that the start lacks.
    trials : Trials or None
    figure : Figure
        The cosines against the samples.
    """

    settings: dict[str, Any]
    samples: int
    cosines: Floats
    batch_cosines: Floats
    lost: list[int]
    figure: Figure = field(repr=False)
    steady_cosines: Floats = field(default_factory=lambda: np.empty(0))
    thresholds: Floats = field(default_factory=lambda: np.empty(0))
    samples_needed: Floats = field(default_factory=lambda: np.empty(0))
    absent: list[int] = field(default_factory=list)
    trials: Trials | None = None


@dataclass(frozen=True, eq=False)
class Advice:
    """The advice of `tune` for one method.

    Attributes
    ----------
    method : {"constant", "schedule", "petrels", "given"}
    settings : dict
        Keywords for `Tracker`, or for `StreamingPCA` with ``passes=1``.
    samples : int
        The length of the run.
    cosine : float
        The cosine that counts.
    cosines : ndarray
        All of them, largest first.
    least_alpha : float or None
        The least share of entries that reaches the target within the budget.
    capped : bool
        Whether the limit alone would ask for larger steps than this n bears.
    trials : Trials or None
    """

    method: str
    settings: dict[str, Any]
    samples: int
    cosine: float
    cosines: Floats
    least_alpha: float | None
    capped: bool
    trials: Trials | None


@dataclass(frozen=True, eq=False)
class Tuning:
    """The answer of `tune`.

    Attributes
    ----------
    advice : list of Advice
        One for each method.
    best : Advice
        The one with the fewest samples, and among those the highest cosine.
    figure : Figure
        Each advised run.
    """

    advice: list[Advice]
    best: Advice = field(repr=False)
    figure: Figure = field(repr=False)


class _Parts(NamedTuple):
    model: Pca | None
    n: int | None
    lambdas: list[float] | None
    alpha: float | None
    sigma: float | None
    q0: str | list[list[float]]


class _Plan(NamedTuple):
    algorithm: str | None
    knobs: options.Knobs
    samples: int | None
    trials: int | None
    seed: int


def predict(
    *,
    n: int | None = None,
    lambdas: ArrayLike | None = None,
    alpha: float | None = None,
    sigma: float | None = None,
    model: "StreamingPCA | _Path | None" = None,
    samples: float | None = None,
    q0: ArrayLike | Literal["batch", "random"] = "batch",
    algorithm: str | None = None,
    tau: options.Step | None = None,
    mu: float | None = None,
    delta: float | None = None,
    trials: int | None = None,
    seed: int = 0,
    progress: Progress = False,
) -> Forecast:
    """Say what accuracy to expect from Oja, GROUSE, PETRELS or EM, without running them.

    Parameters
    ----------
    n, lambdas, alpha, sigma : optional
        The data, as in `Stream`. `alpha` and `sigma` are 1 by default.
    model : StreamingPCA or path, optional
        Take those four from a fitted model. One that is given beside it overrides.
    samples : int, optional
        The length of the run; by default the model's rows after its start.
    q0 : "batch", "random", float, list or matrix, default="batch"
        The start: the one that a fit makes, a random one, or an overlap as in `Stream.start`.
    algorithm : {"oja", "grouse", "petrels", "em"}, optional
        By default the one that the settings imply.
    tau, mu, delta : optional
        Its settings, as in `Tracker`. Without `tau` or `mu`, the best constant is taken.
    trials : int, optional
        Add error bars at this n, from so many runs of the reduced chain.
    seed : int, default=0
        The seed of those runs.
    progress : bool or callable, default=False
        Show their progress, or call ``progress(task, done, total)`` with it.

    Returns
    -------
    Forecast
    """
    scenario = _scenario(model, n, lambdas, alpha, sigma, q0)
    plan = _plan(algorithm, options.knobs(tau, mu, delta), samples, trials, seed)
    answer, figure = run_job(
        lambda watch: scenario.predict(plan, watch), progress=progress, keywords=_KEYWORDS
    )
    return Forecast(**_fields(json.loads(answer)), figure=Figure(figure))


def tune(
    *,
    n: int | None = None,
    lambdas: ArrayLike | None = None,
    alpha: float | None = None,
    sigma: float | None = None,
    model: "StreamingPCA | _Path | None" = None,
    samples: float | None = None,
    target: float | None = None,
    aim: Literal["worst", "mean"] = "worst",
    q0: ArrayLike | Literal["batch", "random"] = "batch",
    algorithm: str | None = None,
    tau: options.Step | None = None,
    mu: float | None = None,
    delta: float | None = None,
    trials: int | None = None,
    seed: int = 0,
    progress: Progress = False,
) -> Tuning:
    """Find the best settings for a budget of samples, or the fewest samples for a target.

    Parameters
    ----------
    samples : int, optional
        The budget. With a `target` too, it also finds the least share of entries that would do.
    target : float, optional
        The cosine to reach. `tau` or `mu` then holds the settings.
    aim : {"worst", "mean"}, default="worst"
        Which cosine counts.
    n, lambdas, alpha, sigma, model, q0, algorithm, tau, mu, delta, trials, seed, progress
        As in `predict`.

    Returns
    -------
    Tuning

    Raises
    ------
    ValueError
        If the target is out of reach. The message says what would bring it in reach.
    """
    scenario = _scenario(model, n, lambdas, alpha, sigma, q0)
    plan = _plan(algorithm, options.knobs(tau, mu, delta), samples, trials, seed)
    goal = options.optional_number("target", target)
    at_mean = options.choice("aim", aim, "worst", "mean") == "mean"
    answer, figure = run_job(
        lambda watch: scenario.tune(plan, goal, at_mean, watch),
        progress=progress,
        keywords=_KEYWORDS,
    )
    advice = [Advice(**_fields(entry)) for entry in json.loads(answer)]
    return Tuning(advice, min(advice, key=lambda one: (one.samples, -one.cosine)), Figure(figure))


def _scenario(
    model: "StreamingPCA | _Path | None",
    n: int | None,
    lambdas: ArrayLike | None,
    alpha: float | None,
    sigma: float | None,
    q0: ArrayLike,
) -> Scenario:
    if model is None and (n is None or lambdas is None):
        raise ValueError("give `model`, or `n` and `lambdas`")
    parts = _Parts(
        None if model is None else _pca_of(model),
        options.optional_whole("n", n),
        None if lambdas is None else options.numbers("lambdas", lambdas),
        options.optional_number("alpha", alpha),
        options.optional_number("sigma", sigma),
        q0 if isinstance(q0, str) else _rows(floats("q0", q0)),
    )
    return run_job(lambda watch: Scenario(parts, watch), keywords=_KEYWORDS)


def _rows(q0: Floats) -> list[list[float]]:
    return [options.numbers("q0", row) for row in np.atleast_2d(q0)]


def _pca_of(model: "StreamingPCA | _Path") -> Pca:
    if isinstance(model, str | os.PathLike):
        return run_job(lambda watch: Pca.load(model, watch))[0]
    from ._pca import StreamingPCA

    if not isinstance(model, StreamingPCA):
        raise TypeError(f"`model` must be a StreamingPCA or a path, got {type(model).__name__}")
    return model._ready()


def _plan(
    algorithm: str | None,
    knobs: options.Knobs,
    samples: float | None,
    trials: int | None,
    seed: int,
) -> _Plan:
    # A budget is often written as 1e6.
    count = int(samples) if isinstance(samples, float) and samples.is_integer() else samples
    return _Plan(
        options.optional_word("algorithm", algorithm),
        knobs,
        options.optional_whole("samples", count, most=_MOST_SAMPLES),
        options.optional_whole("trials", trials),
        options.seed_of("seed", seed),
    )


def _fields(answer: dict[str, Any]) -> dict[str, Any]:
    for key in _ARRAYS & answer.keys():
        # JSON has null for an infinite threshold.
        answer[key] = np.array([np.inf if value is None else value for value in answer[key]])
    if answer.get("trials"):
        answer["trials"] = Trials(**_fields(answer["trials"]))
    return answer
