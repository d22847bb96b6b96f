"""Measures the `subtrack` command on large tables: against pandas.read_csv, and as the rows grow.

    python benches/tables.py target/release/subtrack

Needs pandas, GNU time, and 1 GB in the temporary folder. Times are processor seconds, user plus
system, and the least of three runs.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

RUNS = 3
READ_CSV = """
import sys, time, pandas
start = time.process_time()
pandas.read_csv(sys.argv[1], header=None)
print(time.process_time() - start)
"""
ROUND = """
import sys, pandas
pandas.read_csv(sys.argv[1], header=None).round(4).to_csv(sys.argv[2], header=False, index=False)
"""


def python(code: str, *arguments: Path) -> str:
    """What `code` prints in an interpreter of its own."""
    return subprocess.check_output([sys.executable, "-c", code, *arguments], text=True)


def measure(program: str, arguments: str) -> tuple[float, float]:
    """The seconds and the peak resident megabytes of a command."""
    command = ["/usr/bin/time", "-f", "%U %S %M", program, *arguments.split()]
    runs = []
    for _ in range(RUNS):
        report = subprocess.run(
            command, check=True, capture_output=True, text=True
        ).stderr
        user, system, kilobytes = map(float, report.splitlines()[-1].split())
        runs.append((user + system, kilobytes / 1024))
    return min(runs)


def simulate(program: str, path: Path, columns: int, alpha: float, rows: int) -> Path:
    """Writes a table of rank 5."""
    model = (
        f"--n {columns} --lambda 9,8,7,6,5 --alpha {alpha} --sigma 0.3 --samples {rows}"
    )
    subprocess.run(
        [program, "simulate", *model.split(), "-o", path],
        check=True,
        capture_output=True,
    )
    return path


def against_pandas(program: str, folder: Path) -> None:
    """Prints a whole fit's time beside that of only reading the file with pandas."""
    print(
        "| 100,000 × 50 cells | MB | `read_csv` | `fit --rank 1 --passes 1` | `fit --rank 5` |"
    )
    print("|---|---|---|---|---|")
    for alpha in (1.0, 0.7):
        exact = simulate(program, folder / "exact.csv", 50, alpha, 100_000)
        rounded = folder / "rounded.csv"
        python(ROUND, exact, rounded)
        for digits, path in (("17 digits", exact), ("4 decimals", rounded)):
            pandas = min(float(python(READ_CSV, path)) for _ in range(RUNS))
            fits = (
                measure(program, f"fit {path} --rank {rank}")[0]
                for rank in ("1 --passes 1", "5")
            )
            cells = " | ".join(
                f"{seconds:.2f} s ({pandas / seconds:.1f}×)" for seconds in fits
            )
            size = path.stat().st_size / 1e6
            print(
                f"| {digits}, {1 - alpha:.0%} missing | {size:.0f} | {pandas:.2f} s | {cells} |"
            )


def growth(program: str, folder: Path) -> None:
    """Prints time and memory at 10⁵ and 10⁶ rows, and for a wide sparse file."""
    tables = [
        simulate(program, folder / f"{rows}.csv", 20, 0.7, rows)
        for rows in (10**5, 10**6)
    ]
    print("\n| 20 columns, 30% missing, rank 5 | 10⁵ rows | 10⁶ rows |\n|---|---|---|")
    for name, output in (
        ("fit", "model.npz"),
        ("impute", "out.csv"),
        ("track", "out.csv"),
    ):
        costs = (
            measure(program, f"{name} {table} --rank 5 -o {folder / output}")
            for table in tables
        )
        print(
            f"| `{name}` | "
            + " | ".join(f"{s:.2f} s, {mb:.1f} MB" for s, mb in costs)
            + " |"
        )
    wide = simulate(program, folder / "wide.mtx", 10**6, 0.0005, 5000)
    print(
        "\n| Matrix Market, 5000 × 10⁶ with 500 entries a row, rank 5 | `fit` |\n|---|---|"
    )
    for algorithm in ("em", "grouse"):
        seconds, megabytes = measure(
            program, f"fit {wide} --rank 5 --algorithm {algorithm}"
        )
        print(f"| {algorithm} | {seconds:.1f} s, {megabytes:.0f} MB |")


if __name__ == "__main__":
    for part in (against_pandas, growth):
        with tempfile.TemporaryDirectory() as scratch:
            part(sys.argv[1], Path(scratch))
