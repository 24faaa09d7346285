"""Print the benchmark as Markdown: python tests/benchmarks/run.py [--quick] [SECTION ...]

A section is a file in sections/ with a function `report(quick)`. The exit status is 1 if contestants disagree or a
command fails; a missed bar is only shown.
"""

import argparse
import importlib
import os
import platform
import sys
from importlib.metadata import version

from measure import HERE, BenchmarkError, note

THREAD_POOLS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main() -> None:
    known = sorted(path.stem for path in (HERE / "sections").glob("[a-z]*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="check the numbers, with jobs too small to time well")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(known)}; default: all")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in known]:
        parser.error(f"no section {', '.join(unknown)}; choose from {', '.join(known)}")

    # Set before NumPy is imported, here or in a child, so that no contestant uses a second core unasked.
    os.environ.update(dict.fromkeys(THREAD_POOLS, "1"))
    versions = ", ".join(f"{name} {version(name)}" for name in ("markov-cea", "numpy", "llvmlite"))
    note(
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores; "
        f"Python {platform.python_version()}, {versions}."
    )
    if arguments.quick:
        note("**Quick run: the times and their verdicts mean little.**")
    failed = []
    for name in arguments.sections or known:
        try:
            importlib.import_module(f"sections.{name}").report(arguments.quick)
        except BenchmarkError as error:
            print(error, file=sys.stderr)
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
