"""It behaves as a NumPy program would."""

import signal
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import subtrack
from subtrack import Imputer, StreamingPCA


def unaligned(X):
    shifted = np.zeros(X.nbytes + 1, dtype=np.uint8)[1:].view(np.float64).reshape(X.shape)
    shifted[:] = X
    return shifted


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


def masked(X, dtype):
    return np.ma.array(np.nan_to_num(X, nan=77).astype(dtype), mask=np.isnan(X))


FORMS = {
    "fortran": np.asfortranarray,
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "reversed": lambda X: X[::-1, ::-1].copy()[::-1, ::-1],
    "big-endian": lambda X: X.astype(">f8"),
    "float32": lambda X: X.astype(np.float32),
    "float16": lambda X: X.astype(np.float16),
    "longdouble": lambda X: X.astype(np.longdouble),
    "unaligned": unaligned,
    "read-only": read_only,
    "masked": lambda X: masked(X, float),
    "masked int8": lambda X: masked(X, np.int8),
    "None": lambda X: np.where(np.isnan(X), None, X),
    "NA": lambda X: np.where(np.isnan(X), pd.NA, X),
    "lists": lambda X: X.tolist(),
    "nullable frame": lambda X: pd.DataFrame(X).astype("Int64"),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_array_gives_the_same_and_is_left_alone(low_rank, form):
    X = low_rank()[1].round()
    given, twin = FORMS[form](X), FORMS[form](X)
    assert_array_equal(StreamingPCA(3).fit_transform(given), StreamingPCA(3).fit_transform(X))
    assert pd.DataFrame(np.asarray(given).tolist()).equals(pd.DataFrame(np.asarray(twin).tolist()))


@pytest.mark.parametrize("order", "CF")
def test_a_contiguous_array_is_not_copied(low_rank, order):
    X = np.array(low_rank(rows=50_000)[1], order=order)
    tracemalloc.start()
    StreamingPCA(1, passes=1).fit(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 20


def endless_fit(X, progress):
    return StreamingPCA(3, passes=10**9, progress=progress).fit(X)


@pytest.fixture
def foreground():
    """A shell's background jobs ignore Ctrl-C, and so would the tests and their children."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_stops_a_fit_and_python_runs_meanwhile(low_rank, foreground):
    def interrupt(task, done, total):
        assert task.startswith("rank 3, pass") and done <= total == 400
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        endless_fit(low_rank()[1], interrupt)
    for thread in threading.enumerate():
        if thread.name == "subtrack":
            thread.join(60)
            assert not thread.is_alive()


def test_ctrl_c_stops_the_command(foreground):
    line = "-m subtrack simulate --n 5 --lambda 1 --samples 1e15"
    with subprocess.Popen([sys.executable, *line.split()], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == -signal.SIGINT


def test_n_jobs_changes_no_result(low_rank):
    X = low_rank(rows=20_000)[1]
    fills = [Imputer(order="time", n_jobs=n).fit_transform(X) for n in (None, 3, -1)]
    axes = [StreamingPCA("auto", n_jobs=n).fit(X[:2000]).components_ for n in (None, 3, -1)]
    for first, *others in (fills, axes):
        assert all(np.array_equal(first, other) for other in others)
    with pytest.raises(ValueError, match="`n_jobs` must not be 0"):
        StreamingPCA(3, n_jobs=0).fit(X)


def test_progress_is_shown_only_if_asked(low_rank, capfd):
    StreamingPCA(3).fit(low_rank()[1])
    assert capfd.readouterr() == ("", "")
    StreamingPCA(3, progress=True).fit(low_rank()[1])
    assert "pass 3 of 3: 100%" in capfd.readouterr().err


def test_the_command_and_the_import_are_light():
    code = "import sys, subtrack.__main__; print({'numpy', 'sklearn'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_every_public_name_resolves_and_is_documented():
    for name in subtrack.__all__:
        assert getattr(subtrack, name).__doc__, name
