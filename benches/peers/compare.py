"""Times subtrack beside its peers. Run it through benches/compare."""

import argparse
import platform
import re
import tempfile
from collections.abc import Callable
from pathlib import Path

from threadpoolctl import threadpool_info

from binding import compare_python
from estimators import compare_complete, compare_filling, compare_reading
from harness import Ours
from impute import PEERS, compare_impute
from tables import compare_rank_search, compare_threads, compare_wide, measure_tables
from updates import compare_figure, compare_updates

PARTS = (
    "impute",
    "default",
    "python",
    "updates",
    "figure",
    "filling",
    "complete",
    "reading",
    "tables",
    "wide",
    "threads",
    "rank",
    "growth",
    "kernels",
    "variants",
)


def processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor()


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/compare", description=__doc__)
    parser.add_argument("--programs", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="run these parts")
    parser.add_argument(
        "--table",
        nargs=3,
        action="append",
        default=[],
        metavar=("FILE", "RANK", "SHARE"),
        help="fill this table (.csv, or numbers and spaces) with a share of its cells hidden",
    )
    for flag, rows in (("--series", "are in time order"), ("--unordered", "are in no order")):
        about = f"tables for the part `impute` whose rows {rows}: .csv, .npy or numbers and spaces"
        parser.add_argument(flag, nargs="+", type=Path, default=[], metavar="FILE", help=about)
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=PEERS, help="for `impute`")
    parser.add_argument("--released", type=Path, metavar="PATH", help="the first release's command")
    about = "tables for the part `rank`"
    parser.add_argument("--search", nargs="+", type=Path, default=[], metavar="FILE", help=about)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        ours = Ours(arguments.programs, Path(folder))
        blas = {pool["architecture"] for pool in threadpool_info() if "architecture" in pool}
        instructions = ours.run("measure", "instructions").strip()
        print(f"{processor()}; subtrack uses {instructions}, OpenBLAS {', '.join(blas)}.")
        parts: dict[str, Callable[[], None]] = {
            "impute": lambda: compare_impute(
                ours, arguments.series, arguments.unordered, arguments.peers
            ),
            "default": lambda: print("\n### The default\n\n" + ours.run("measure", "default")),
            "python": lambda: compare_python(ours),
            "updates": lambda: compare_updates(ours),
            "figure": lambda: compare_figure(ours),
            "filling": lambda: compare_filling(ours, arguments.table),
            "complete": lambda: compare_complete(ours),
            "reading": lambda: compare_reading(ours),
            "tables": lambda: measure_tables(ours),
            "wide": lambda: compare_wide(ours, arguments.released),
            "threads": lambda: compare_threads(ours),
            "rank": lambda: compare_rank_search(ours, arguments.released, arguments.search),
            "growth": lambda: print("\n### Growth, µs\n", ours.run("measure", "growth"), sep="\n"),
            "kernels": lambda: print("\n### Kernels\n", ours.run("measure", "kernels"), sep="\n"),
            "variants": lambda: print("\n### Variants\n\n" + ours.run("measure", "variants")),
        }
        for part in arguments.only:
            parts[part]()


if __name__ == "__main__":
    main()
