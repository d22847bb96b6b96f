"""Experiments, such as the paper's figures."""

import os
from importlib.util import find_spec
from tempfile import TemporaryDirectory
from typing import Any, Literal

import narwhals as nw

from . import _options as options
from ._jobs import Progress, run_job
from ._native import manifest_names, run_manifest


def manifests() -> list[str]:
    """List the names of the bundled manifests."""
    return manifest_names()


def run(
    manifest: str | os.PathLike[str],
    *,
    quick: bool = False,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    backend: Literal["pandas", "polars"] | None = None,
    progress: Progress = False,
) -> Any:
    """Run an experiment, and get its data. A check against theory that fails is a warning.

    Parameters
    ----------
    manifest : str or path
        One of `manifests`, such as "fig3", or a ``.toml`` file.
    quick : bool, default=False
        Run at the small size of the manifest's ``[quick]`` table.
    out : str or path, optional
        Keep the data, the figure and the trials in ``out/NAME``, so that a run that was stopped
        goes on where it was. By default nothing is kept.
    seed : int, optional
        Replaces the manifest's seed.
    threads : int, optional
        How many trials run at once; by default one for each core.
    backend : {"pandas", "polars"}, optional
        The kind of frame; by default pandas, if it is installed.
    progress : bool or callable, default=False
        Show the progress, or call ``progress(task, done, total)`` with it.

    Returns
    -------
    DataFrame
        The rows of the run's ``data.csv``.
    """
    options.choice("backend", backend, None, "pandas", "polars")
    wanted = [backend] if backend else ["pandas", "polars"]
    library = next(filter(find_spec, wanted), None)
    if library is None:
        raise ImportError(f"the data come as a frame, so install {' or '.join(wanted)}")
    is_quick, own_seed = options.switch("quick", quick), options.optional_whole("seed", seed)
    workers = options.optional_whole("threads", threads, 1)
    # After Ctrl-C, a trial may still be ending there.
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        parent = scratch if out is None else out
        folder = run_job(
            lambda watch: run_manifest(manifest, is_quick, own_seed, parent, workers, watch),
            progress=progress,
        )
        path = str(folder / "data.csv")
        if library == "pandas":
            return nw.read_csv(path, backend="pandas").to_native()
        return nw.read_csv(path, backend="polars", infer_schema_length=None).to_native()
