"""The paper's trackers, its model's streams, and its limits."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from . import _options as options
from ._jobs import run_job
from ._tables import (
    Floats,
    Table,
    complex_matrix,
    floats,
    is_complex,
    is_sparse,
    matrix,
    sparse_rows,
)


def _signal(lambdas: ArrayLike, alpha: float, sigma: float) -> tuple[list[float], float, float]:
    deviations = options.numbers("lambdas", lambdas)
    return deviations, options.number("alpha", alpha), options.number("sigma", sigma)


def _overlap(q0: ArrayLike, rank: int) -> Floats:
    given = floats("q0", q0)
    if given.shape not in ((), (1,), (rank,), (rank, rank)):
        raise ValueError(
            f"`q0` must be one number, one per direction, or a {rank} × {rank} matrix; "
            f"got shape {given.shape}"
        )
    return given if given.ndim == 2 else np.diag(np.broadcast_to(given, rank))


def _basis(name: str, basis: ArrayLike, as_complex: bool = False) -> NDArray[Any]:
    given = np.asanyarray(basis)
    columns = given[:, None] if given.ndim == 1 else given
    return complex_matrix(name, columns) if as_complex else matrix(name, columns)


class Stream:
    """An endless stream from the paper's model, with the draws of ``subtrack simulate``.

    A sample is ``U c + a``, for a random orthonormal `truth` U, coefficients c and noise a.

    Parameters
    ----------
    n : int
        The number of columns.
    lambdas : float or list of float
        The standard deviation along each direction.
    alpha : float, default=1
        The chance that an entry is observed. The others are NaN.
    sigma : float, default=1
        The noise's standard deviation.
    noise, coefficients : {"gaussian", "rademacher", "uniform", "laplace"}
        Their laws.
    seed : int, default=0
        The seed of U and of the samples.
    """

    def __init__(
        self,
        n: int,
        lambdas: ArrayLike,
        *,
        alpha: float = 1.0,
        sigma: float = 1.0,
        noise: Literal["gaussian", "rademacher", "uniform", "laplace"] = "gaussian",
        coefficients: Literal["gaussian", "rademacher", "uniform", "laplace"] = "gaussian",
        seed: int = 0,
    ) -> None:
        signal, seed = _signal(lambdas, alpha, sigma), options.seed_of("seed", seed)
        laws = options.word("noise", noise), options.word("coefficients", coefficients)
        self._n, self._rank = options.whole("n", n, 1), len(signal[0])
        self._stream = run_job(lambda _: _native.Stream(self._n, signal, laws, seed))

    @property
    def truth(self) -> Floats:
        """The n × d basis U. Set it to change the subspace of the later samples."""
        return self._stream.truth()

    @truth.setter
    def truth(self, basis: ArrayLike) -> None:
        run_job(lambda _: self._stream.set_truth(_basis("truth", basis)))

    def draw(self, samples: int) -> Floats:
        """Draw the next samples.

        Parameters
        ----------
        samples : int

        Returns
        -------
        ndarray of shape (samples, n)
        """
        count = options.whole("samples", samples)
        return run_job(lambda watch: self._stream.draw(count, watch), size=count * self._n)

    def start(self, q0: ArrayLike | None = None, *, seed: int = 0) -> Floats:
        """Draw a start for a tracker.

        Parameters
        ----------
        q0 : float, list or matrix, optional
            Its overlap ``truth.T @ start``: a cosine, one per direction, or the whole matrix.
            Without it the start is uniformly random.
        seed : int, default=0

        Returns
        -------
        ndarray of shape (n, d)
        """
        overlap = None if q0 is None else _overlap(q0, self._rank)
        return run_job(lambda _: self._stream.start(overlap, options.seed_of("seed", seed)))


class Tracker:
    """One of the trackers as published: nothing is centred, scaled or tuned.

    Parameters
    ----------
    algorithm : str
        "oja", "grouse" or "grasta", which take `tau`; or "petrels", "full-petrels", "past" or
        "isvd", which take `mu` and `delta`. "isvd" can do without them.
    start : array of shape (n, d)
        Its columns span the first estimate. If it is complex, so may the samples be.
    tau : float, str or list of (t, tau), optional
        The step at time t = samples/n, such as 0.5 or "0.5/(1+t/2)".
    mu, delta : float, optional
        The discount is 1 - mu/n, and the first gain delta/n.
    alpha : float, optional
        The share of entries that are observed, which "petrels" must be told.
    epsilon : float, optional
        A sample is skipped if its observed rows of the basis have a squared singular value below
        this; 1e-9 by default.
    robust : bool, default=False
        Put a screen in front, which turns a real sample's outliers into gaps.

    Examples
    --------
    >>> from subtrack import Stream, Tracker, limit
    >>> stream = Stream(500, [3.0], alpha=0.5)
    >>> tracker = Tracker("grouse", stream.start(0.3), tau=0.5)
    >>> _ = tracker.update(stream.draw(3000))
    >>> expected = limit([3000 / 500], [3.0], alpha=0.5, q0=0.3, tau=0.5)
    >>> bool(abs(tracker.cosines(stream.truth) - expected[0])[0] < 0.05)
    True
    """

    def __init__(
        self,
        algorithm: str,
        start: ArrayLike,
        *,
        tau: options.Step | None = None,
        mu: float | None = None,
        delta: float | None = None,
        alpha: float | None = None,
        epsilon: float | None = None,
        robust: bool = False,
    ) -> None:
        if algorithm == "petrels" and alpha is None:
            raise ValueError("petrels needs `alpha`, the share of entries that are observed")
        name, basis = (
            options.word("algorithm", algorithm),
            _basis("start", start, is_complex(start)),
        )
        share = 1.0 if alpha is None else options.number("alpha", alpha)
        knobs, least = options.knobs(tau, mu, delta), options.optional_number("epsilon", epsilon)
        given, screens = (name, basis, knobs, share, least), options.switch("robust", robust)
        self._tracker: _native.Tracker | _native.ComplexTracker
        if not is_complex(basis):
            self._tracker = run_job(lambda _: _native.Tracker(*given, screens))
        elif screens:
            raise ValueError("`robust` is for real samples, and `start` is complex")
        else:
            self._tracker = run_job(lambda _: _native.ComplexTracker(*given))
        self._n, self._rank = basis.shape

    def update(
        self, samples: Any, *, sparse: Literal["gaps", "zeros"] | None = None
    ) -> tuple[NDArray[Any], Floats]:
        """Learn from one sample, or from a block of them in turn. NaN is a gap.

        Parameters
        ----------
        samples : array of shape (n,) or (k, n), or sparse matrix
        sparse : {"gaps", "zeros"}, optional
            What the absent entries of a sparse matrix mean.

        Returns
        -------
        coefficients : ndarray of shape (d,) or (k, d)
            Each sample's least-squares fit by the basis before its update.
        residual_norm : ndarray of shape () or (k,)
            What that fit leaves. Both are NaN for a sample that was skipped.
        """
        table: Any
        if isinstance(self._tracker, _native.ComplexTracker):
            table, is_one = complex_matrix("samples", np.atleast_2d(samples)), np.ndim(samples) == 1
        elif is_complex(samples):
            raise TypeError("complex samples need a tracker whose `start` is complex")
        elif is_sparse(samples):
            table, is_one = Table(sparse_rows(samples, sparse)), False
        else:
            values = floats("samples", samples)
            table, is_one = Table(matrix("samples", np.atleast_2d(values))), values.ndim == 1
        if table.shape[1] != self._n:
            raise ValueError(f"a sample must have {self._n} entries, got {table.shape[1]}")
        size = table.size * self._rank
        fits = run_job(lambda watch: self._tracker.update(table, watch), size=size)
        fits = fits[0] if is_one else fits
        return fits[..., :-1], fits[..., -1].real

    @property
    def basis(self) -> NDArray[Any]:
        """The estimate, as an orthonormal n × d basis."""
        return self._tracker.basis()

    def cosines(self, truth: ArrayLike) -> Floats:
        """Measure the estimate against a true basis.

        Parameters
        ----------
        truth : array of shape (n, d)

        Returns
        -------
        ndarray
            The cosines of the principal angles, largest first.
        """
        return np.cos(principal_angles(self.basis, truth))


def principal_angles(first: ArrayLike, second: ArrayLike) -> Floats:
    """Find the angles between two column spans, accurately even when they are tiny.

    Parameters
    ----------
    first, second : array of shape (n, d)
        Bases, which need not be orthonormal, nor real.

    Returns
    -------
    ndarray
        In radians, smallest first.
    """
    as_complex = is_complex(first) or is_complex(second)
    one, other = _basis("first", first, as_complex), _basis("second", second, as_complex)
    angles = _native.complex_principal_angles if as_complex else _native.principal_angles
    return run_job(lambda _: angles(one, other), size=one.size + other.size)


def frequencies(basis: ArrayLike) -> Floats:
    """Find by ESPRIT the sources whose waves span a basis, on a line of evenly spaced sensors.

    Parameters
    ----------
    basis : complex array of shape (sensors, sources)

    Returns
    -------
    ndarray of shape (sources,)
        Sorted, in cycles per sensor from -0.5 to 0.5.
    """
    columns = _basis("basis", basis, True)
    return run_job(lambda _: _native.frequencies(columns), size=columns.size)


def limit(
    times: ArrayLike,
    lambdas: ArrayLike,
    *,
    q0: ArrayLike,
    alpha: float = 1.0,
    sigma: float = 1.0,
    tau: options.Step | None = None,
    mu: float | None = None,
    delta: float | None = None,
) -> Floats:
    """Solve the equations that a tracker follows as n grows: the paper's Theorems 1 and 2.

    Parameters
    ----------
    times : list of float
        Each is a number of samples over n.
    lambdas, alpha, sigma
        The model, as in `Stream`.
    q0 : float, list or matrix
        The first overlap, as in `Stream.start`.
    tau : float, str or list of (t, tau), optional
        The step of Oja and GROUSE, which share one limit.
    mu, delta : float, optional
        The settings of PETRELS.

    Returns
    -------
    ndarray of shape (len(times), d)
        The cosines of the principal angles, largest first.
    """
    signal, knobs = _signal(lambdas, alpha, sigma), options.knobs(tau, mu, delta)
    overlap, points = _overlap(q0, len(signal[0])), options.numbers("times", times)
    return run_job(lambda _: _native.limit(signal, knobs, overlap, points))
