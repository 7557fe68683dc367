"""The files of build/dist, unpacked outside the checkout, for `./run release check`."""

import csv
import math
import os
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DIST = ROOT / "build" / "dist"
RELEASE = ROOT / "build" / "release"
WINE = {"WINEPREFIX": str(RELEASE / "wine"), "WINEDEBUG": "-all", "LC_ALL": "C.UTF-8"}


def one_file(pattern):
    (found,) = DIST.glob(pattern)
    return found


def run(words, folder=None, status=0, env=None, **more):
    environment = os.environ | WINE | (env or {})
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, **more)
    assert done.returncode == status, (done.stdout + done.stderr).decode(errors="replace")
    return done


def for_wine(path):
    return "Z:" + str(path).replace("/", "\\")


def rows_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def is_same(found, expected):
    if found == expected:
        return True
    return math.isclose(float(found), float(expected), rel_tol=1e-9, abs_tol=1e-9)


def assert_same_table(found, expected):
    found, expected = rows_of(found), rows_of(expected)
    assert len(found) == len(expected) > 1
    for ours, theirs in zip(found, expected, strict=True):
        assert all(is_same(*both) for both in zip(ours, theirs, strict=True)), (ours, theirs)


def tutorial():
    """The words of its first two commands: the country, and its map."""
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.DOTALL)
    return [shlex.split(block.replace("\\\n", " "))[1:] for block in blocks[:2]]


@pytest.fixture(scope="session")
def outside():
    with tempfile.TemporaryDirectory() as folder:
        # A server that stays up saves a second on each command. An earlier one may not stay up.
        (RELEASE / "wine").mkdir(exist_ok=True)
        for order in ("--kill", "--wait", "--persistent"):
            subprocess.run(["wineserver", order], env=os.environ | WINE)
        subprocess.run(["wineboot"], env=os.environ | WINE, check=True)
        yield Path(folder)
        run(["wineserver", "--kill"])


@pytest.fixture(scope="session")
def linux(outside):
    shutil.unpack_archive(one_file("*linux*.tar.gz"), outside / "linux")
    return [*outside.glob("linux/*/smallarea")]


@pytest.fixture(scope="session")
def windows(outside):
    shutil.unpack_archive(one_file("*windows*.zip"), outside / "Mis aplicaciones é 软件")
    return ["wine", *outside.glob("Mis*/*/smallarea.exe")]


@pytest.fixture(scope="session")
def country(outside, linux):
    """The tutorial's files, with Linux's map of them."""
    folder = outside / "country"
    folder.mkdir()
    for words in tutorial():
        run([*linux, *words], folder)
    return folder


@pytest.fixture(scope="session")
def windows_python(outside):
    """conda-forge's, with the wheel. rasterio is there for its copy of GDAL."""
    home = outside / "python"
    shutil.copytree(RELEASE / "windows-python", home, symlinks=True)
    shutil.rmtree(home / "lib")  # micromamba has made it, and it would hide Lib.
    wheels = ["--platform", "win_amd64", "--python-version", "3.10", "--only-binary", ":all:"]
    # Wine 8 lacks functions of the C library that NumPy 2 calls.
    packages = [one_file("*win_amd64.whl"), "numpy<2", "rasterio"]
    target = home / "Lib" / "site-packages"
    run([ROOT / "build/python/bin/pip", "install", "--target", target, *wheels, *packages])
    return home


@pytest.fixture(scope="session")
def windows_gdal(windows_python):
    packages = windows_python / "Lib" / "site-packages"
    return {
        "WINEPATH": f"{for_wine(packages / 'rasterio.libs')};{for_wine(windows_python)}",
        "PROJ_DATA": for_wine(packages / "rasterio" / "proj_data"),
    }
