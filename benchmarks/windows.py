"""The standard job in the Windows program under Wine, against the Linux program.

Both come from build/dist, so run `./run release` first.
"""

import os
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

BUILD = Path(__file__).resolve().parents[1] / "build"
COUNTRY = "simulate --households 1000000 --areas 1000 --sample 20000 --covariates 20 --out ."
JOB = "eb --survey survey.csv --census census.csv --area area --line line --size size --out e.csv"
FORMULA = "welfare ~ " + " + ".join(f"x{j}" for j in range(1, 21))
REPEATS = 9


def seconds(words: list[str]) -> float:
    start = time.perf_counter()
    done = subprocess.run([*words, "--quiet"], capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    return time.perf_counter() - start


def compare() -> None:
    for pattern in ("*linux*.tar.gz", "*windows*.zip"):
        shutil.unpack_archive(next((BUILD / "dist").glob(pattern)))
    linux = [str(next(Path.cwd().glob("*linux*/smallarea")))]
    windows = ["wine", str(next(Path.cwd().glob("*windows*/smallarea.exe")))]
    seconds([*linux, *COUNTRY.split()])
    for threads in ("1", "2"):
        job = [*JOB.split(), "--formula", FORMULA, "--threads", threads]
        pairs = [(seconds(linux + job), seconds(windows + job)) for _ in range(REPEATS)]
        ours, theirs = (statistics.median(own) for own in zip(*pairs, strict=True))
        print(f"threads {threads}: Linux {ours:.2f} s, Wine {theirs:.2f} s, {ours / theirs:.0%}")


def main() -> None:
    os.environ.update(WINEPREFIX=str(BUILD / "release" / "wine"), WINEDEBUG="-all")
    # Wine's services stand for Windows itself, which is running before a user starts a job.
    for order in ("--kill", "--wait", "--persistent"):
        subprocess.run(["wineserver", order], check=False)
    try:
        subprocess.run(["wineboot"], check=True)
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            compare()
    finally:
        os.chdir(BUILD)
        subprocess.run(["wineserver", "--kill"], check=False)


if __name__ == "__main__":
    main()
