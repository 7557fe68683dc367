"""The Windows program under Wine, from the zip alone, against the Linux program."""

import csv
import gzip
import os
import shlex
import shutil
import signal
import subprocess
import time
from collections import defaultdict

import pytest
from conftest import RELEASE, ROOT, WINE, assert_same_table, for_wine, rows_of, run, tutorial

LINES = (ROOT / "bindings" / "jobs.txt").read_text().splitlines()
JOBS = [shlex.split(line) for line in LINES if not line.startswith("#")]
DIRECT = ["direct", "--y", "welfare", "--area", "area", "--quiet", "--survey"]


@pytest.fixture(scope="module")
def expected(outside, linux):
    folder = outside / "jobs"
    folder.mkdir()
    for job in JOBS:
        run([*linux, *job], folder)
        if job[0] == "simulate":
            write_area_means(folder)
    return folder


def from_python(home, setup, words, folder, status=0):
    """Runs a program from a Windows process that has run the statement `setup`."""
    script = f"import os, subprocess, sys; {setup}; sys.exit(subprocess.call(sys.argv[1:]))"
    return run(["wine", home / "python.exe", "-c", script, *words], folder, status, input=b"")


def write_area_means(folder):
    areas = defaultdict(list)
    with open(folder / "census.csv", newline="") as file:
        for row in csv.DictReader(file):
            areas[row["area"]].append([float(row[name]) for name in ("x1", "x2", "x4")])
    lines = ["area,x1,x2,x4,households"]
    for area, rows in areas.items():
        means = [sum(column) / len(rows) for column in zip(*rows, strict=True)]
        lines.append(",".join(map(str, [area, *means, len(rows)])))
    (folder / "areas.csv").write_text("\n".join(lines))


@pytest.mark.parametrize("job", JOBS, ids=lambda job: f"{job[0]} {job[-1]}")
def test_every_command_gives_the_table_of_linux(job, windows, windows_gdal, expected, tmp_path):
    folder = shutil.copytree(expected, tmp_path / "Año 2020 перепись")
    out = {"simulate": "census.csv", "auto": "auto/estimates.csv"}.get(job[0], job[-1])
    (folder / out).unlink()
    run([*windows, *job], folder, env=windows_gdal if job[0] in ("simulate", "zonal") else None)
    if out.endswith(".csv"):
        assert_same_table(folder / out, expected / out)
    else:
        assert (folder / out).read_bytes() == (expected / out).read_bytes()
    assert not [*folder.rglob("*.partial*")]


def test_it_picks_the_instruction_set(windows, linux):
    assert run([*windows, "--simd"]).stdout == run([*linux, "--simd"]).stdout
    assert run([*windows, "--simd"], env={"SMALLAREA_SIMD": "baseline"}).stdout == b"baseline\n"


def test_an_error_inside_an_engine_is_a_message(windows, country, tmp_path):
    census = (country / "census.csv").read_text().splitlines()
    census[30000] += ",one too many"
    (tmp_path / "census.csv").write_text("\n".join(census))
    model = ["--formula", "welfare ~ x1", "--area", "area", "--line", "line", "--threads", "2"]
    words = ["eb", "--survey", for_wine(country / "survey.csv"), "--census", "census.csv", *model]
    assert b"line 30001" in run([*windows, *words], tmp_path, status=2).stderr


@pytest.fixture(scope="module")
def formats(outside, country):
    """The survey in each format, and the map as a shapefile, under names that no code page has."""
    folder = outside / "formatos ñ 数据"
    folder.mkdir()
    text = (country / "survey.csv").read_text().replace("A01", "Bogotá")
    (folder / "año.csv").write_text(text, encoding="cp1252", newline="\r\n")
    (folder / "año.csv.gz").write_bytes(gzip.compress(text.encode()))
    script = """rows <- read.csv("año.csv.gz")
        haven::write_dta(rows, "año.dta"); haven::write_sav(rows, "año.sav")
        haven::write_xpt(rows, "año.xpt", name = "a"); haven::write_sas(rows, "año.sas7bdat")"""
    run(["Rscript", "-e", script.replace("\n", ";")], folder)
    run(["ogr2ogr", "-oo", "AUTODETECT_TYPE=YES", "año.xlsx", "/vsigzip/año.csv.gz"], folder)
    for name in ("año.shp", "año.shp.zip", "año.gpkg"):
        run(["ogr2ogr", name, country / "areas.geojson"], folder)
    return folder


@pytest.mark.parametrize("ending", ["csv", "csv.gz", "xlsx", "dta", "sav", "xpt", "sas7bdat"])
def test_it_reads_each_format(ending, windows, linux, formats):
    encoding = ["--encoding", "WINDOWS-1252"] if ending == "csv" else []
    found = run([*windows, *DIRECT, for_wine(formats / f"año.{ending}"), *encoding]).stdout
    assert "Bogotá".encode() in found
    assert found == run([*linux, *DIRECT, "año.csv.gz"], formats).stdout


@pytest.mark.parametrize("ending", ["shp", "shp.zip", "gpkg"])
def test_it_draws_each_kind_of_map(ending, windows, windows_gdal, linux, formats, country):
    shutil.copy(country / "map" / "estimates.csv", formats)
    report = ["report", "--estimates", "estimates.csv", "--map", f"año.{ending}", "--out"]
    run([*linux, *report, "linux.html"], formats)
    if ending == "gpkg":
        assert b"QGIS" in run([*windows, *report, "mapa é.html"], formats, status=2).stderr
    run([*windows, *report, "mapa é.html"], formats, env=windows_gdal if ending == "gpkg" else None)
    assert (formats / "mapa é.html").read_bytes() == (formats / "linux.html").read_bytes()


def test_it_reads_bytes_from_standard_input(windows, linux, formats):
    packed = (formats / "año.csv.gz").read_bytes()
    outputs = [run([*own, *DIRECT, "-"], input=packed).stdout for own in (windows, linux)]
    assert outputs[0] == outputs[1]


@pytest.mark.parametrize("ending", ["xlsx", "dta"])
def test_temporary_files_go_where_tmp_says_and_are_removed(
    ending, windows, windows_python, linux, country, tmp_path
):
    (scratch := tmp_path / "José 临时").mkdir()
    model = ["--formula", "welfare ~ x1", "--area", "area", "--indicators", "gini"]
    words = ["eb", "--survey", "survey.csv", "--census", "census.csv", *model, "--bootstrap", "4"]
    out = tmp_path / f"é.{ending}"
    before = scratch.stat().st_mtime_ns
    # Wine itself would take TMP from its registry.
    setup = f"os.environ['TMP'] = {for_wine(scratch)!r}"
    from_python(
        windows_python, setup, [for_wine(windows[1]), *words, "--out", for_wine(out)], country
    )
    assert scratch.stat().st_mtime_ns > before
    assert not list(scratch.iterdir())
    read = [*linux, "direct", "--y", "estimate", "--area", "level", "--survey", out]
    assert b",60," in run(read).stdout


def test_an_output_that_is_held_open_is_named_and_kept(windows, windows_python, country, tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    words = [for_wine(windows[1]), *DIRECT, for_wine(country / "survey.csv"), "--out", "out.csv"]
    done = from_python(windows_python, "held = open('out.csv')", words, tmp_path, status=2)
    assert b"out.csv: another program, such as Excel, has it open" in done.stderr
    assert [own.read_text() for own in tmp_path.iterdir()] == ["earlier"]


def test_an_output_cannot_replace_an_input_by_another_spelling(windows, country, tmp_path):
    shutil.copy(country / "survey.csv", tmp_path)
    done = run([*windows, *DIRECT, "survey.csv", "--out", ".\\SURVEY.CSV"], tmp_path, status=2)
    assert b"would overwrite" in done.stderr
    done = run([*windows, *DIRECT, "survey.csv", "--out", "absent\\out.csv"], tmp_path, status=2)
    assert b"its folder exists" in done.stderr


def test_files_may_be_on_a_network_share(windows, windows_gdal, formats, country):
    server = RELEASE / "wine" / "dosdevices" / "unc" / "office"
    server.mkdir(parents=True, exist_ok=True)
    (server / "share").unlink(missing_ok=True)
    (server / "share").symlink_to(formats)
    share = "\\\\office\\share\\"
    words = [*tutorial()[1][:-2], "--out", share + "new\\map"]
    words[words.index("--map") + 1] = share + "año.gpkg"
    run([*windows, *words], country, env=windows_gdal)
    assert_same_table(formats / "new" / "map" / "estimates.csv", country / "map" / "estimates.csv")


def test_an_interrupt_leaves_no_file(windows, tmp_path):
    (tmp_path / "census.csv").write_text("earlier")
    words = [
        "simulate",
        "--households",
        "20000000",
        "--areas",
        "20",
        "--sample",
        "500",
        "--out",
        ".",
    ]
    with subprocess.Popen([*windows, *words], cwd=tmp_path, env=os.environ | WINE) as process:
        while not any(own.stat().st_size for own in tmp_path.glob("census*.partial")):
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)  # Wine turns it into Ctrl-C.
    assert process.returncode != 0
    run(["wine", "cmd", "/c", "exit"])  # By now Wine has closed what the program held.
    assert [own.read_text() for own in tmp_path.iterdir()] == ["earlier"]


def test_autos_script_repeats_its_result(windows, country, tmp_path):
    folder = shutil.copytree(country, tmp_path / "R&D (100%)", ignore=shutil.ignore_patterns("map"))
    words = tutorial()[1]
    words[words.index("--title") + 1] = title = 'Poor "& rich" 5% (A|B) ^!\\'
    words[words.index("--formula") + 1] += ' + I(x3 == "industry" & x1 < 5)'
    run([*windows, *words], folder)
    (tmp_path / "elsewhere").mkdir()
    shutil.copytree(folder / "map", tmp_path / "elsewhere" / "map")
    # Wine's command processor reads no script as UTF-8, so the program's folder is given here.
    path = {"WINEPATH": for_wine(windows[1].parent)}
    run(["wine", "cmd", "/c", "map\\commands.bat", "again"], tmp_path / "elsewhere", env=path)
    again = tmp_path / "elsewhere" / "again"
    assert rows_of(again / "estimates.csv") == rows_of(folder / "map" / "estimates.csv")
    titles = [
        own.read_text().split("</title>")[0]
        for own in (again / "repeated.html", folder / "map" / "report.html")
    ]
    assert titles[0] == titles[1]
    assert title[-12:] in titles[0]
