"""Each function against the program."""

import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import smallarea
from conftest import JOBS, MODEL, PROGRAM, assert_same, read, run_script

pytestmark = pytest.mark.filterwarnings("ignore::smallarea.SmallAreaWarning")


def options_of(job):
    flags = [place for place, word in enumerate(job) if word.startswith("--")]
    return {
        job[at][2:].replace("-", "_").replace("lambda", "lambda_"): (job[at + 1 : end] or [True])[0]
        for at, end in zip(flags, [*flags[1:], len(job)], strict=True)
    }


def test_every_command_has_a_function_and_a_job():
    listing = subprocess.run([PROGRAM, "--help"], capture_output=True, text=True).stdout
    lines = listing.split("Subcommands:")[1].splitlines()
    commands = {line.split()[0] for line in lines if line[2:3].strip()}
    assert commands == {job[0] for job in JOBS}
    assert all(callable(getattr(smallarea, own.replace("-", "_"))) for own in commands)


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job[-1])
def test_a_call_on_data_frames_gives_the_programs_table(job, folder, tmp_path):
    options = options_of(job)
    out = options.pop("out")
    further = {}
    inputs = {("decide", "draws"), ("fh", "covariances")}
    for name, value in options.items():
        is_table = name in ("pseudo_census", "cells", "summary", "draws", "covariances")
        if is_table and (job[0], name) not in inputs:
            further[name], options[name] = value, True
        elif name == "raster":
            options[name] = value.replace("=", f"={folder}/")
        elif str(value).endswith((".csv", ".geojson")):
            options[name] = read(folder / value) if value.endswith(".csv") else folder / value
    function = getattr(smallarea, job[0].replace("-", "_"))
    if job[0] in ("simulate", "report"):
        function(**options, out=tmp_path / out)
        written = "census.csv" if job[0] == "simulate" else out
        assert (tmp_path / written).read_bytes() == (folder / written).read_bytes()
        return
    result = function(**options)
    if job[0] == "select":
        assert (folder / out).read_text() == f"{result.account}\n{result.formula}\n"
        return
    if job[0] == "auto":
        out += "/estimates.csv"
        assert result.formula.startswith("welfare ~ x1")
        assert "chosen" in set(result.tables["candidates"]["outcome"])
    for name, file in {"estimates": out, **further}.items():
        assert_same(result.tables[name], read(folder / file))


def test_results_are_inputs(folder, survey, census, tmp_path):
    model = {name: MODEL[name] for name in ("formula", "area", "line")}
    result = smallarea.hb(survey, census=census, **model, iterations=100, draws=True)
    decisions = smallarea.decide(result, indicator="fgt0", above=[0.2, 0.3], cutoff=0.8)
    assert_same(decisions.estimates, read(folder / "decide.csv"))
    smallarea.report(result, fit=result, out=tmp_path / "report.html")
    assert "x3services" in (tmp_path / "report.html").read_text()
    with pytest.raises(smallarea.InputError, match="draws=True"):
        smallarea.decide(decisions)


def test_files_are_written_as_the_program_writes_them(survey, census, tmp_path):
    files = {"out": tmp_path / "estimates.csv", "fit": tmp_path / "fit.json"}
    result = smallarea.eb(survey, census=census, **MODEL, **files)
    assert_same(result.estimates, read(files["out"]))
    assert json.loads(files["fit"].read_text()) == result.fit


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manuals_listings_run(page, folder, tmp_path):
    for name in ("survey.csv", "census.csv", "areas.geojson"):
        (tmp_path / name).symlink_to(folder / name)
    listing = (Path(__file__).parents[3] / page).read_text().split("```python\n")[1].split("```")[0]
    assert "fgt0" in run_script(listing + "print(result.estimates)", cwd=tmp_path)


def test_signatures_and_help_come_from_the_options():
    parameters = inspect.signature(smallarea.eb).parameters
    assert parameters["bootstrap"].default == 200
    assert parameters["transform"].default == "log-shift"
    assert parameters["census"].kind is inspect.Parameter.KEYWORD_ONLY
    assert "Bootstrap replicates for the MSE" in smallarea.eb.__doc__


def test_the_stubs_catch_mistakes(tmp_path):
    (tmp_path / "job.py").write_text(
        "import smallarea\n"
        "result = smallarea.eb('s.csv', census='c.csv', formula='y ~ x', area='a', line=3)\n"
        "print(result.findings[0].code, smallarea.findings.OutliersWarning)\n"
        "smallarea.eb('s.csv', census='c.csv', formula='y ~ x', area='a', transform='cube')\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "job.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert [line[:8] for line in done.stdout.splitlines() if ": error:" in line] == ["job.py:4"]


def instruction_sets():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    needs = {"avx512": {"avx512f", "avx512dq", "avx512bw", "avx512vl"}, "avx2": {"avx2", "fma"}}
    return [name for name, own in needs.items() if own <= flags] + ["baseline"]


needs_engines = pytest.mark.skipif("SMALLAREA_NO_ENGINES" in os.environ, reason="a native build")


@needs_engines
def test_the_widest_instruction_set_is_chosen():
    assert smallarea.simd() == instruction_sets()[0]
    assert subprocess.check_output([PROGRAM, "--simd"], text=True) == smallarea.simd() + "\n"
    wrong = {**os.environ, "SMALLAREA_SIMD": "mmx"}
    done = subprocess.run([PROGRAM, "--simd"], env=wrong, capture_output=True, text=True)
    assert (done.returncode, "SMALLAREA_SIMD is 'mmx'" in done.stderr) == (2, True)


@needs_engines
@pytest.mark.parametrize("simd", ["avx512", "avx2", "baseline"])
def test_each_instruction_set_gives_the_same_tables(simd, folder, tmp_path):
    if simd not in instruction_sets():
        pytest.skip(f"this processor lacks {simd}")
    forced = {**os.environ, "SMALLAREA_SIMD": simd}
    assert run_script("import smallarea; print(smallarea.simd())", env=forced) == simd + "\n"
    assert subprocess.check_output([PROGRAM, "--simd"], env=forced, text=True) == simd + "\n"
    for name in ("areas.csv", "areas.geojson"):
        (tmp_path / name).write_bytes((folder / name).read_bytes())
    for job in JOBS:
        subprocess.run([PROGRAM, *job], cwd=tmp_path, env=forced, check=True, capture_output=True)
        if job[-1].endswith(".csv"):
            assert_same(read(tmp_path / job[-1]), read(folder / job[-1]), 1e-9)
