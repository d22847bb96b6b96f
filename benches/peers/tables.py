"""The command's time and memory on long and on wide tables."""

import re
import subprocess
import time
from pathlib import Path

from harness import Ours, print_header, print_row


def cost(ours: Ours, *arguments: object) -> str:
    """A command's seconds and its peak of resident memory, on Linux."""
    command = [str(ours.programs / "subtrack"), *map(str, arguments)]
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
    long = [simulate(ours, f"{rows}.csv", rows, 20, 0.7) for rows in (10**5, 10**6)]
    print_header("A CSV of 20 columns, 30% missing, at rank 5", "command", "10⁵ rows", "10⁶ rows")
    for name, output in (("fit", "model.npz"), ("impute", "out.csv"), ("track", "out.csv")):
        options = ("--rank", 5, "-o", ours.folder / output)
        print_row(f"`{name}`", *(cost(ours, name, table, *options) for table in long))

    wide = simulate(ours, "wide.mtx", 5000, 10**6, 0.0005)
    title = "Matrix Market, 5000 × 10⁶ with 500 entries a row, at rank 5"
    print_header(title, "algorithm", "`fit`")
    for algorithm in ("em", "grouse"):
        print_row(f"`{algorithm}`", cost(ours, "fit", wide, "--rank", 5, "--algorithm", algorithm))
