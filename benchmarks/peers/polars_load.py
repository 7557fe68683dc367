"""Usage: polars_load.py CSV

Prints the median of the seconds that Polars takes to load a file on one thread.
"""

import importlib
import os
import statistics
import sys
import timeit


def main(path: str) -> None:
    os.environ["POLARS_MAX_THREADS"] = "1"
    polars = importlib.import_module("polars")
    print(statistics.median(timeit.repeat(lambda: polars.read_csv(path), number=1, repeat=5)))


if __name__ == "__main__":
    main(sys.argv[1])
