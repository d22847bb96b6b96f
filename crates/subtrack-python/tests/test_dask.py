import os
import signal
import warnings

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.base import clone

from subtrack import Imputer, StreamingPCA, SubtrackWarning


@pytest.fixture(scope="module")
def client():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        yield client


def error(filled, truth, gaps):
    return np.sqrt(np.mean((filled - truth)[np.isnan(gaps)] ** 2))


@pytest.mark.filterwarnings("ignore:column .* spreads")
def test_the_error_is_one_machines(client, low_rank):
    truth, X = low_rank(rows=30_000, columns=30, missing=0.6)
    # Sorted rows, and a column that starts late, make the partitions unlike each other.
    order = np.argsort(truth[:, 0])
    truth, X = truth[order], X[order]
    X[:20_000, 5] = np.nan
    lazy = da.from_array(X, chunks=(2500, 16))
    spread, local = StreamingPCA("auto").fit(lazy), StreamingPCA(3).fit(X)
    assert spread.n_components_ == 3
    assert_array_equal(spread.counts_, local.counts_)
    assert error(spread.impute(lazy).compute(), truth, X) < 1.01 * error(local.impute(X), truth, X)
    assert_array_equal(spread.transform(lazy).compute(), spread.transform(X))


def test_a_frame_keeps_its_names_and_index(client, low_rank):
    frame = pd.DataFrame(low_rank(rows=3000)[1]).add_prefix("x").assign(never=np.nan)
    lazy = dd.from_pandas(frame, npartitions=6)
    lazy = lazy[lazy.index.to_series() >= 500]
    with pytest.warns(SubtrackWarning, match='column "never"'):
        pca = StreamingPCA(3).fit(lazy)
    assert list(pca.feature_names_in_) == list(frame) and pca.n_samples_seen_ == 2500
    scores = pca.transform(lazy).compute()
    assert scores.index.equals(frame.index[500:])
    assert_allclose(scores, pca.transform(frame[500:]))


def test_an_empty_partition_of_a_column_major_array_adds_nothing(low_rank):
    X = np.asfortranarray(low_rank(rows=1000)[1])
    whole, cut = (da.from_array(X, chunks=(rows, -1)) for rows in [(1000,), (1000, 0)])
    with dask.config.set(scheduler="synchronous"):
        # Dask would copy the slices, and so lose their strides.
        cut = cut.map_blocks(lambda part: X[: len(part)], meta=X[:0])
        assert_array_equal(StreamingPCA(3).fit(cut).counts_, StreamingPCA(3).fit(whole).counts_)


def test_settings_that_need_an_order_are_refused(low_rank):
    with pytest.raises(ValueError, match="cannot take memory=100"):
        StreamingPCA(3, memory=100).fit(da.from_array(low_rank()[1]))


def killing_a_worker(lazy, mark, visit):
    """`lazy`, but the worker that reads its fourth block for the `visit`-th time dies."""

    def read(block, block_id=None):
        if block_id[0] == 3:
            with open(mark, "a") as visits:
                visits.write("x")
            if os.path.getsize(mark) == visit:
                os.kill(os.getpid(), signal.SIGKILL)
        return block

    return lazy.map_blocks(read, dtype=float, meta=np.empty((0, 0)))


def test_killing_a_worker_loses_nothing(client, low_rank, tmp_path):
    lazy = da.from_array(low_rank(rows=8000)[1], chunks=(1000, -1))
    calm = StreamingPCA(3).fit(lazy)
    shaken = StreamingPCA(3).fit(killing_a_worker(lazy, tmp_path / "visits", visit=2))
    assert (tmp_path / "visits").stat().st_size > 2
    assert_array_equal(shaken.components_, calm.components_)
    assert shaken.n_samples_seen_ == 8000


@pytest.mark.filterwarnings("ignore:.* rows have no value at all")
@pytest.mark.parametrize("kind", ["array", "array in time", "frame in time"])
def test_the_imputers_error_is_one_machines(client, kind):
    rng, rows = np.random.default_rng(0), 60_000
    slow = lfilter([0.2], [1, -0.98], rng.normal(size=(rows, 2)), axis=0)
    truth = slow @ rng.normal(size=(2, 6)) + 0.3 * rng.normal(size=(rows, 6))
    X = np.where(rng.random(truth.shape) < 0.2, np.nan, truth)
    # Outages across the partitions' edges, which only the neighbours' rows can bridge.
    for edge in range(5000, rows, 5000):
        X[edge - 5 : edge + 5, 1:] = np.nan
    imputer = Imputer(order="time" if kind == "array in time" else "auto")
    table, lazy = X, da.from_array(X, chunks=(5000, -1))
    if kind == "frame in time":
        table = pd.DataFrame(X, pd.date_range("2020", periods=rows, freq="min")).add_prefix("x")
        lazy = dd.from_pandas(table, chunksize=5000)
    local, spread = clone(imputer).fit_transform(table), imputer.fit_transform(lazy).compute()
    assert imputer.ordered_ == ("time" in kind)
    assert error(np.asarray(spread), truth, X) < 1.01 * error(local, truth, X)
    if not imputer.ordered_:
        return assert_array_equal(spread, imputer.transform(table))
    # The smoother stops at a tolerance, so its last digits depend on where a stretch of rows begins.
    # They can tip which rows count as similar, and so a rare cell differs anywhere in the table.
    apart, is_at_edge = np.abs(np.asarray(spread) - imputer.transform(table)), np.isnan(X)
    is_at_edge[(np.arange(rows) + 5) % 5000 >= 10] = False
    assert apart[is_at_edge].mean() < 1e-3 and apart[np.isnan(X)].mean() < 1e-4


def test_the_imputer_outlives_a_worker_and_finds_a_rare_column(client, low_rank, tmp_path):
    truth, X = low_rank(rows=400_000, columns=6, missing=0.01)
    X[:, 0], X[1000:1020, 0] = np.nan, truth[1000:1020, 0]
    lazy = da.from_array(X, chunks=(50_000, -1))
    imputer = Imputer().fit(killing_a_worker(lazy, tmp_path / "fit", visit=2))
    assert (tmp_path / "fit").stat().st_size > 2
    few = da.from_array(X[:4000], chunks=(500, -1))
    filled = imputer.transform(killing_a_worker(few, tmp_path / "fill", visit=1)).compute()
    assert np.isfinite(filled).all() and (tmp_path / "fill").stat().st_size == 2
    assert_allclose(filled, imputer.transform(X[:4000]))


def test_a_gap_is_measured_across_small_partitions(low_rank):
    frame = pd.DataFrame(low_rank(columns=6, missing=0)[0]).add_prefix("x").assign(never=np.nan)
    frame.iloc[100:160, 0] = frame.iloc[205:245, 0] = np.nan
    with pytest.warns(SubtrackWarning):
        imputer = Imputer(max_gap=50).fit(frame)
    with warnings.catch_warnings(action="ignore"):
        filled = imputer.transform(dd.from_pandas(frame, chunksize=10)).compute(scheduler="sync")
        assert_allclose(filled, imputer.transform(frame))
    assert filled.x0.isna().sum() == 60 and "never" not in filled
