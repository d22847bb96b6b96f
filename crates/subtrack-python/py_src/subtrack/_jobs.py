"""Calls into Rust, with its progress, its warnings and Ctrl-C."""

import math
import sys
import threading
import warnings
from collections.abc import Callable, Mapping
from typing import TypeAlias, TypeVar

from ._native import Watch

T = TypeVar("T")
Progress: TypeAlias = bool | Callable[[str, int, int | None], object]

_POLL_SECONDS = 0.1
_PASSED_OVER = ("subtrack.", "sklearn.", "joblib.")
# Work on fewer numbers is over in a few milliseconds, and needs no thread of its own.
QUICK_SIZE = 50_000


class SubtrackWarning(UserWarning):
    """A reason to doubt a result, or something that the caller may not have meant."""


def run_job(
    job: Callable[[Watch], T],
    *,
    size: float = math.inf,
    progress: Progress = False,
    keywords: Mapping[str, str] | None = None,
    quiet: bool = False,
) -> T:
    """Return what `job` returns, and give its warnings unless `quiet`.

    `size` is about how many numbers it works on, and `keywords` has the caller's names for the
    library's options.
    """
    watch = Watch(dict(keywords or {}))
    try:
        result = job(watch) if size < QUICK_SIZE else _in_thread(job, watch, progress)
    except BaseException as error:
        # PyO3 does not export the class, which `except Exception` would not catch.
        if type(error).__name__ != "PanicException":
            raise
        raise RuntimeError(f"a bug in subtrack, please report it: {error}") from None
    if not quiet:
        for message in watch.warnings():
            warn(message)
    return result


def warn(message: str) -> None:
    """Warn at the line that called into this package, or into scikit-learn around it."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_PASSED_OVER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SubtrackWarning, stacklevel=level)


def _in_thread(job: Callable[[Watch], T], watch: Watch, progress: Progress) -> T:
    """This thread only waits, so Ctrl-C returns at once. The job stops at its next row."""
    results: list[T] = []
    errors: list[BaseException] = []

    def work() -> None:
        try:
            results.append(job(watch))
        except BaseException as error:  # noqa: BLE001, since the waiting thread raises it
            errors.append(error)

    line = _ProgressLine()
    tell = line.show if progress is True else progress
    thread = threading.Thread(target=work, name="subtrack", daemon=True)
    try:
        thread.start()
        while True:
            thread.join(_POLL_SECONDS)
            is_over = not thread.is_alive()
            if callable(tell) and (state := watch.progress()):
                tell(*state)
            if is_over:
                break
    finally:
        watch.cancel()
        line.clear()
    if errors:
        raise errors.pop()
    return results.pop()


class _ProgressLine:
    """One line on standard error, which a terminal and a notebook both redraw in place."""

    def __init__(self) -> None:
        self._width = 0

    def show(self, task: str, done: int, total: int | None) -> None:
        text = f"{task}: {done / total:.0%}" if total else f"{task}: {done}"
        print(f"\r{text:<{self._width}}", end="", file=sys.stderr, flush=True)
        self._width = len(text)

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':<{self._width}}\r", end="", file=sys.stderr, flush=True)
