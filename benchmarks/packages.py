"""Times the installed packages against the native program, on the standard job.

Usage: packages.py NATIVE_PROGRAM, in a folder for scratch files. `./run bench packages` runs it.
"""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pyarrow.csv
import pyarrow.parquet

PORTABLE = str(Path(sys.executable).with_name("smallarea"))
FORMULA = "welfare ~ " + " + ".join(f"x{k}" for k in range(1, 21))
TURNS = 5

# Each prints the seconds of one call, and Python the megabytes that its peak memory grew by.
PYTHON = """
import sys, time, duckdb, pandas, polars, smallarea
folder, formula, form, bootstrap = sys.argv[1:]
csv, parquet = folder + "/census.csv", folder + "/census.parquet"
survey, census = pandas.read_csv(folder + "/survey.csv"), eval(form)
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1000
open("/proc/self/clear_refs", "w").write("5")
before, start = peak(), time.perf_counter()
smallarea.eb(survey, census=census, formula=formula, area="area", line="line", size="size",
             bootstrap=int(bootstrap), threads=1)
print(time.perf_counter() - start, peak() - before)
"""
R = """
words <- commandArgs(TRUE)
csv <- file.path(words[1], "census.csv")
survey <- read.csv(file.path(words[1], "survey.csv"))
census <- eval(str2lang(words[3]))
cat(system.time(suppressWarnings(smallarea::eb(
  survey, census = census, formula = words[2], area = "area", line = "line", size = "size",
  bootstrap = words[4], threads = 1
)))[["elapsed"]])
"""


def simulate(households: int) -> str:
    folder = str(households)
    sizes = ["--households", folder, "--areas", "1000", "--sample", "20000", "--covariates", "20"]
    subprocess.run([PORTABLE, "simulate", *sizes, "--quiet", "--out", folder], check=True)
    Path(folder, "population.csv").unlink()
    census = pyarrow.csv.read_csv(f"{folder}/census.csv")
    pyarrow.parquet.write_table(census, f"{folder}/census.parquet")
    return folder


def whole_command(program: str, folder: str, simd: str = "") -> float:
    files = ["--survey", "survey.csv", "--census", "census.csv", "--out", "estimates.csv"]
    model = ["--formula", FORMULA, "--area", "area", "--line", "line", "--size", "size"]
    start = time.perf_counter()
    subprocess.run(
        [program, "eb", *files, *model, "--threads", "1"],
        cwd=folder,
        env={**os.environ, "SMALLAREA_SIMD": simd},
        check=True,
        capture_output=True,
    )
    return time.perf_counter() - start


def one_call(language: str, folder: str, form: str, bootstrap: int) -> list[float]:
    script = ["Rscript", "-e", R] if language == "R" else [sys.executable, "-Wignore", "-c", PYTHON]
    shown = subprocess.check_output([*script, folder, FORMULA, form, str(bootstrap)], text=True)
    return [float(word) for word in shown.splitlines()[-1].split()]


def seconds_of_call(language: str, folder: str, form: str, bootstrap: int) -> float:
    return one_call(language, folder, form, bootstrap)[0]


def compare(title: str, runs: dict[str, Callable[[], float]]) -> None:
    """The runs take turns. Each is shown with its speed as a multiple of the first one's."""
    turns = [[run() for run in runs.values()] for _ in range(TURNS)]
    medians = [statistics.median(own) for own in zip(*turns, strict=True)]
    print(title)
    for name, seconds in zip(runs, medians, strict=True):
        print(f"  {name:60} {seconds:6.2f} s {medians[0] / seconds:6.2f} times the speed")


def main(native: str) -> None:
    folder = simulate(1_000_000)
    programs = {"native": partial(whole_command, native, folder)}
    sets = ["avx512", "avx2", "baseline"]
    for simd in sets[sets.index(subprocess.getoutput(f"{PORTABLE} --simd")) :]:
        programs[f"portable, {simd}"] = partial(whole_command, PORTABLE, folder, simd)
    compare("The whole command", dict(programs))

    forms = {
        "Python": [
            "csv",
            "pandas.read_parquet(parquet)",
            "polars.read_parquet(parquet)",
            "parquet",
        ],
        "R": ["csv", "read.csv(csv)", "read.csv(csv, stringsAsFactors = TRUE)"],
    }
    for bootstrap in (200, 0):
        for language, own in forms.items():
            compare(
                f"A call from {language}, with {bootstrap} replicates",
                {form: partial(seconds_of_call, language, folder, form, bootstrap) for form in own},
            )

    folder = simulate(10_000_000)
    print("10,000,000 households, streamed")
    for form in ("csv", "parquet", "duckdb.read_parquet(parquet)"):
        seconds, megabytes = one_call("Python", folder, form, 200)
        print(f"  {form:60} {seconds:6.2f} s {megabytes:6.0f} MB added")


if __name__ == "__main__":
    main(sys.argv[1])
