"""Each way to install, and the tutorial's job after it."""

import hashlib
import shutil
import tarfile
import zipfile

import pytest
import tomllib
from conftest import DIST, RELEASE, ROOT, assert_same_table, one_file, run, tutorial

OPTIONS = dict(zip(tutorial()[1][1::2], tutorial()[1][2::2], strict=True))
ARGUMENTS = ", ".join(f"{name[2:]}={value!r}" for name, value in OPTIONS.items())
IN_PYTHON = f"""import pandas, smallarea
options = dict({ARGUMENTS})
for name in ("survey", "census"):
    options[name] = pandas.read_csv(options[name])
smallarea.auto(**options)"""


@pytest.fixture
def folder(country, tmp_path):
    return shutil.copytree(country, tmp_path / "Año é", ignore=shutil.ignore_patterns("map"))


def check_map(folder, country):
    assert_same_table(folder / "map" / "estimates.csv", country / "map" / "estimates.csv")
    assert zipfile.ZipFile(folder / "map" / "tables.xlsx").testzip() is None


def new_python(home, place, *packages):
    run([RELEASE / home / "bin" / "python", "-m", "venv", place])
    run([place / "bin" / "pip", "install", *packages])
    return place / "bin" / "python"


def test_the_checksums_are_those_of_every_file():
    listed = dict(line.split()[::-1] for line in (DIST / "SHA256SUMS").read_text().splitlines())
    files = [own for own in DIST.iterdir() if own.name != "SHA256SUMS"]
    assert listed == {own.name: hashlib.sha256(own.read_bytes()).hexdigest() for own in files}
    assert len(files) == 6


@pytest.mark.parametrize("pattern", ["*linux*.tar.gz", "*.zip", "*linux*.whl", "*win*.whl"])
def test_a_binary_has_the_licences_of_what_it_bundles(pattern):
    file = one_file(pattern)
    with tarfile.open(file) if file.suffix == ".gz" else zipfile.ZipFile(file) as packed:
        names = packed.getnames() if file.suffix == ".gz" else packed.namelist()
    wanted = "eigen boost json cli11 zlib utf8proc libzip expat libxlsxwriter shapelib readstat gcc"
    wanted += " libiconv mingw-w64" if "win" in file.name else ""
    files = {name.split("/")[-1] for name in names}
    assert files >= {"LICENSE", *(f"{name}.txt" for name in wanted.split())}


def test_the_packages_tests_pass_with_the_lowest_versions(tmp_path):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    lowest = [own.replace(">=", "==") + ".*" for own in declared]
    # DuckDB 1 has a fault that the package guards against.
    others = ["duckdb<1.5", "geopandas", "mypy", "polars", "pytest"]
    python = new_python("oldest-python", tmp_path / "p", one_file("*linux*.whl"), *lowest, *others)
    run([python, "-B", "-m", "pytest", "--quiet", ROOT / "bindings" / "python" / "tests"], tmp_path)


@pytest.mark.parametrize("home", ["oldest-python", "newest-python"])
def test_the_linux_wheel_runs_the_tutorial(home, folder, country, tmp_path):
    run([new_python(home, tmp_path / "p", one_file("*linux*.whl")), "-c", IN_PYTHON], folder)
    check_map(folder, country)


def test_the_windows_wheel_runs_the_tutorial(windows_python, folder, country):
    python = ["wine", windows_python / "python.exe"]
    run([*python, "-c", IN_PYTHON], folder, input=b"")
    check_map(folder, country)
    shutil.rmtree(folder / "map")
    run([*python, "-m", "smallarea", *tutorial()[1]], folder, input=b"")
    check_map(folder, country)


def test_python_compiles_the_repositorys_last_commit(folder, country, tmp_path):
    run(
        [new_python("newest-python", tmp_path / "p", f"git+file://{ROOT}"), "-c", IN_PYTHON], folder
    )
    check_map(folder, country)


@pytest.mark.parametrize("route", ["source_package", "last_commit"])
def test_r_compiles_the(route, folder, country, tmp_path):
    if route == "source_package":
        run(["R", "CMD", "INSTALL", f"--library={tmp_path}", one_file("smallarea_*.tar.gz")])
        assert (tmp_path / "smallarea" / "licences" / "eigen.txt").exists()
    else:
        where = f"'file://{ROOT}', subdir = 'bindings/r', lib = '{tmp_path}'"
        run(["Rscript", "-e", f"remotes::install_git({where}, build = FALSE, upgrade = FALSE)"])
    call = f"smallarea::auto({ARGUMENTS}, seed = 1)".replace(
        "'survey.csv'", "read.csv('survey.csv')"
    )
    run(["Rscript", "-e", call], folder, env={"R_LIBS": str(tmp_path)})
    check_map(folder, country)
