import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[3]


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs the package's own `subtrack` in an empty folder, which becomes the current one."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        arguments = [sys.executable, "-m", "subtrack", *line.split()]
        done = subprocess.run(arguments, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout) if "--json" in line else done.stdout

    return run


@pytest.fixture(scope="session")
def low_rank():
    """Makes a table of rank 3 over noise: whole, and with gaps."""

    def make(rows=400, columns=12, missing=0.3, seed=0):
        rng = np.random.default_rng(seed)
        signal = rng.normal(size=(rows, 3)) * [3, 2, 1] @ rng.normal(size=(3, columns))
        truth = 10 + signal + 0.3 * rng.normal(size=(rows, columns))
        return truth, np.where(rng.random(truth.shape) < missing, np.nan, truth)

    return make
