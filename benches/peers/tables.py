"""The command's time and memory on long and on wide tables, on threads, and in its rank search."""

import filecmp
import json
import re
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from harness import Ours, print_header, print_row, require
from impute import Case, hide, read
from paper import Floats


def cost(program: Path, *arguments: object) -> str:
    """A command's seconds and its peak of resident memory, on Linux."""
    command = [str(program), *map(str, arguments)]
    began, kilobytes = time.perf_counter(), 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        # The peak that `wait` reports would include this interpreter's, from before the exec.
        status = Path(f"/proc/{child.pid}/status")
        while child.poll() is None:
            if peak := re.search(r"VmHWM:\s*(\d+)", status.read_text()):
                kilobytes = int(peak[1])
            time.sleep(0.002)
    if child.returncode != 0:
        raise SystemExit(f"{' '.join(command)} failed")
    return f"{time.perf_counter() - began:.2f} s, {kilobytes / 1024:.0f} MB"


def simulate(ours: Ours, name: str, rows: int, n: int, alpha: float) -> Path:
    model = ("--n", n, "--lambda", "9,8,7,6,5", "--alpha", alpha, "--sigma", 0.3)
    ours.run("subtrack", "simulate", *model, "--samples", rows, "-o", ours.folder / name)
    return ours.folder / name


def measure_tables(ours: Ours) -> None:
    program = ours.programs / "subtrack"
    long = [simulate(ours, f"{rows}.csv", rows, 20, 0.7) for rows in (10**5, 10**6)]
    print_header("A CSV of 20 columns, 30% missing, at rank 5", "command", "10⁵ rows", "10⁶ rows")
    for name, output in (("fit", "model.npz"), ("impute", "out.csv"), ("track", "out.csv")):
        options = ("--rank", 5, "-o", ours.folder / output)
        print_row(f"`{name}`", *(cost(program, name, table, *options) for table in long))


def compare_wide(ours: Ours, released: Path | None) -> None:
    wide = simulate(ours, "wide.mtx", 5000, 10**6, 0.0005)
    title = "Matrix Market, 5000 × 10⁶ with 500 entries a row, at rank 5, on one thread"
    print_header(title, "command", "`fit`")
    print_row("ours", cost(ours.programs / "subtrack", "fit", wide, "--rank=5", "--threads=1"))
    if released is not None:
        print_row("the first release", cost(released, "fit", wide, "--rank=5"))


def time_anew(command: Callable[..., object], results: list[Path], threads: int) -> float:
    """Makes the results at once, each by a run of its own."""
    # Replacing the last round's result would add the time that it takes to delete it.
    for result in results:
        result.unlink(missing_ok=True)
    began = time.perf_counter()
    with ThreadPoolExecutor(len(results)) as runs:
        list(runs.map(lambda result: command("-o", result, "--threads", threads), results))
    return time.perf_counter() - began


def compare_threads(ours: Ours) -> None:
    table = simulate(ours, "threads.csv", 10**6, 50, 0.8)
    title = "A CSV of 10⁶ × 50, 20% missing, seconds by the clock"
    gains = ("speed on two, times that on one", "the same for two separate runs at once")
    print_header(title, "command", "one thread", "two", *gains)
    for name, suffix, rounds in (
        ("fit --rank 5", "npz", 4),
        ("impute --rank 5", "csv", 2),
        ("impute", "csv", 2),
    ):
        results = [ours.folder / f"on-{threads}.{suffix}" for threads in (1, 2)]
        command = partial(ours.run, "subtrack", *name.split(), table)
        # Taking turns lets both sides meet the same load on the machine.
        sides = ((results, 1), (results[:1], 1), (results[1:], 2))
        turns = [[time_anew(command, *side) for side in sides] for _ in range(rounds)]
        pair, one, two = np.min(turns, axis=0)
        require(filecmp.cmp(results[0], results[1], shallow=False), f"`{name}` on two threads")
        print_row(
            f"`{name}`", f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", f"{2 * one / pair:.2f}"
        )
        for result in results:
            result.unlink()
    table.unlink()


def search_rank(command: list[str | Path], case: Case, folder: Path) -> tuple[int, float, float]:
    """The rank that is chosen, its error over that of the column means, and the seconds."""
    source, result, ranks = folder / "in.npy", folder / "out.npy", []

    def fill(shown: Floats) -> Floats:
        np.save(source, shown)
        options: list[str | Path] = [source, "--rank", "auto", "-o", result, "--json"]
        summary = subprocess.run([*command, *options], capture_output=True, check=True).stdout
        ranks.append(json.loads(summary)["rank"])
        return np.asarray(np.load(result))

    _, error, seconds = case.score(fill)
    return ranks[0], error, seconds


def compare_rank_search(ours: Ours, released: Path | None, tables: list[Path]) -> None:
    if released is None:
        print("\nThe rank search is left out, since --released names no command to compare with.")
        return
    title = "`impute --rank auto` with a fifth hidden, on one thread: ours, and the first release's"
    print_header(title, "table", "rank", "error", "processor seconds", "× its speed")
    for path in tables or [simulate(ours, "rank-5.npy", 2000, 100, 1)]:
        table = read(path)
        table = table[:, np.nan_to_num(np.nanstd(table, 0)) > 0]
        case = Case(path.stem, table, hide(table, "scattered"), is_ordered=False)
        new = search_rank([ours.programs / "subtrack", "impute", "--threads=1"], case, ours.folder)
        old = search_rank([released, "impute"], case, ours.folder)
        pairs = (
            f"{a:{form}}, {b:{form}}"
            for a, b, form in zip(new, old, ("d", ".4f", ".1f"), strict=True)
        )
        print_row(case.name, *pairs, f"{old[2] / new[2]:.1f}")
