import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

PROGRAM = Path(sys.executable).with_name("smallarea")
LINES = (Path(__file__).parents[2] / "jobs.txt").read_text().splitlines()
JOBS = [shlex.split(line) for line in LINES if not line.startswith("#")]
MODEL = {"formula": "welfare ~ x1 + x2 + x3", "area": "area", "line": "line", "bootstrap": 5}


def read(path):
    return pd.read_csv(path)


def texts(column):
    return [None if pd.isna(cell) else str(cell) for cell in column]


def assert_same(found, expected, tolerance=1e-9):
    """Labels that spell numbers may be text in a result, and numbers once read from a file."""
    assert list(found) == list(expected)
    assert len(found) == len(expected) > 0
    for name in found:
        if pd.api.types.is_numeric_dtype(found[name]):
            wanted = pytest.approx(list(expected[name]), rel=tolerance, abs=1e-12, nan_ok=True)
            assert list(found[name]) == wanted, name
        else:
            assert texts(found[name]) == texts(expected[name]), name


def run_script(text, *words, **more):
    done = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", text, *words], capture_output=True, text=True, **more
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """The synthetic country, and what the program makes of each job."""
    place = tmp_path_factory.mktemp("country")
    for job in JOBS:
        done = subprocess.run([PROGRAM, *job], cwd=place, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        if job[0] == "simulate":
            areas = read(place / "census.csv").groupby("area")
            means = areas[["x1", "x2", "x4"]].mean().assign(households=areas.size())
            means.to_csv(place / "areas.csv")
    return place


@pytest.fixture
def survey(folder):
    return read(folder / "survey.csv")


@pytest.fixture
def census(folder):
    return read(folder / "census.csv")
