"""Keywords, checked for their types and put in the forms that Rust reads.

Rust checks their ranges.
"""

import os
import sys
from collections.abc import Iterable
from numbers import Integral, Real
from typing import NamedTuple, TypeAlias

import numpy as np

from ._native import Pca

Step: TypeAlias = float | str | Iterable[tuple[float, float]]


def whole(name: str, value: object, least: int = 0, most: int = 2**63 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"`{name}` must be a whole number, got {value!r}")
    if not least <= int(value) <= most:
        limit = f"at least {least}" if int(value) < least else f"at most {most}"
        raise ValueError(f"`{name}` must be {limit}, got {value}")
    return int(value)


def optional_whole(name: str, value: object, least: int = 0, most: int = 2**63 - 1) -> int | None:
    return None if value is None else whole(name, value, least, most)


def number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"`{name}` must be a number, got {value!r}")
    return float(value)


def optional_number(name: str, value: object) -> float | None:
    return None if value is None else number(name, value)


def numbers(name: str, values: object) -> list[float]:
    """One number, or a list of them."""
    return [number(name, value) for value in np.atleast_1d(np.asarray(values, dtype=object))]


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"`{name}` must be True or False, got {value!r}")
    return bool(value)


def word(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"`{name}` must be a string, got {value!r}")
    return value


def optional_word(name: str, value: object) -> str | None:
    return None if value is None else word(name, value)


def choice(name: str, value: object, *allowed: str | None) -> str | None:
    if not (value is None or isinstance(value, str)) or value not in allowed:
        raise ValueError(f"`{name}` must be {' or '.join(map(repr, allowed))}, got {value!r}")
    return value


def seed_of(name: str, value: object) -> int:
    """A whole number is the seed. As in scikit-learn, a generator or None draws one."""
    if value is None:
        return int(np.random.randint(2**31 - 1))
    if isinstance(value, np.random.RandomState | np.random.Generator):
        return int.from_bytes(value.bytes(8), "little")
    return whole(name, value, most=2**64 - 1)


def threads_of(n_jobs: object) -> int:
    """As in scikit-learn: None is 1 unless joblib is told otherwise, and -k spares k - 1 cores."""
    if n_jobs is None:
        joblib = sys.modules.get("joblib")
        return int(joblib.effective_n_jobs(None)) if joblib else 1
    count = whole("n_jobs", n_jobs, -4096, 4096)
    if count == 0:
        raise ValueError("`n_jobs` must not be 0: give a number of threads, or -1 for all cores")
    if count >= -1:
        # With 0, Rust counts the cores that the process may use.
        return max(count, 0)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max((cores or 1) + 1 + count, 1)


def rank_of(name: str, value: object) -> int | None:
    """None stands for "auto"."""
    if isinstance(value, Integral):
        return whole(name, value, 1, 1000)
    if str(value) != "auto":
        raise ValueError(f"`{name}` must be a whole number or 'auto', got {value!r}")
    return None


def step_text(tau: Step | None) -> str | None:
    if tau is None or isinstance(tau, str):
        return tau
    if not isinstance(tau, Iterable):
        return repr(number("tau", tau))
    points = [numbers("tau", point) for point in tau]
    if any(len(point) != 2 for point in points):
        raise ValueError(f"`tau` must be a number, a formula or (t, tau) pairs, got {points}")
    return ",".join(f"{time!r}:{step!r}" for time, step in points)


class Knobs(NamedTuple):
    tau: str | None
    mu: float | None
    delta: float | None


def knobs(tau: Step | None, mu: float | None, delta: float | None) -> Knobs:
    return Knobs(step_text(tau), optional_number("mu", mu), optional_number("delta", delta))


class PcaSettings(NamedTuple):
    algorithm: str | None = None
    memory: float | None = None
    standardize: bool = False
    center: bool = True
    tau: str | None = None
    mu: float | None = None
    delta: float | None = None
    seed: int = 0
    robust: bool = False


def pca_settings(
    algorithm: str | None,
    memory: float | None,
    standardize: bool,
    center: bool,
    knobs: Knobs,
    seed: int,
    robust: bool,
) -> PcaSettings:
    return PcaSettings(
        optional_word("algorithm", algorithm),
        optional_number("memory", memory),
        switch("standardize", standardize),
        switch("center", center),
        *knobs,
        seed,
        switch("robust", robust),
    )


class FitOptions(NamedTuple):
    start: Pca | None = None
    rank: int | None = None
    passes: int | None = None
    holdout: float | None = None
    settings: PcaSettings = PcaSettings()
    threads: int = 1
