import os
import signal

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

from subtrack import StreamingPCA, SubtrackWarning


@pytest.fixture(scope="module")
def client():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        yield client


def error(filled, truth, gaps):
    return np.sqrt(np.mean((filled - truth)[np.isnan(gaps)] ** 2))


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
