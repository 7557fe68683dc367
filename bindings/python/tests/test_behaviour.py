"""Findings, bad input, progress, interrupts, and how a result shows."""

import logging
import pickle
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import smallarea
from conftest import MODEL, assert_same

pytestmark = pytest.mark.filterwarnings("ignore::smallarea.SmallAreaWarning")

LEVEL = pd.DataFrame({"area": list("abcdef"), "y": [1.0, 1.1, 0.9, 1.0, 1.1, 0.9], "v": 1.0})


def test_a_finding_is_a_warning_of_its_own_class():
    with pytest.warns(smallarea.findings.AreaVarianceZeroWarning, match='`method="amrl"`') as told:
        result = smallarea.fh(LEVEL, formula="y ~ 1", area="area", variance="v", textbook=True)
    assert told[0].filename == __file__
    assert told[0].message.finding == result.findings[0]
    assert pickle.loads(pickle.dumps(told[0].message)).finding.option == "calibrate"
    with warnings.catch_warnings():
        warnings.simplefilter("error", smallarea.SmallAreaWarning)
        with pytest.raises(UserWarning):
            smallarea.fh(LEVEL, formula="y ~ 1", area="area", variance="v", textbook=True)


def test_notes_go_to_the_log(survey, caplog):
    survey["parts"] = [[1, 2]] * len(survey)
    with caplog.at_level(logging.INFO, "smallarea"):
        result = smallarea.direct(survey, y="welfare", area="region")
    assert result.findings[0].code == "columns-passed-over"
    assert "neither numbers nor text: 'parts'" in caplog.text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"area": "aera"}, "has no column 'aera'. Did you mean 'area'?"),
        ({"area": None}, "eb needs `area`"),
        ({"transform": "cube"}, "`transform` is 'cube'; expected one of log-shift,"),
        ({"transform": "log", "lambda_": 0.5}, "`lambda_` would be ignored"),
        (
            {"bootstrap": 0, "calibrate": True},
            "`calibrate=True` would be ignored with `bootstrap=0`",
        ),
        ({"bootstrap": 2.5}, "`bootstrap` is '2.5'; expected a whole number"),
        ({"weight": np.ones(3)}, "expected the name of a column"),
        ({"robust": "no"}, "`robust` is 'no'; expected True or False"),
        ({"out": True}, "`out` is True; expected a path"),
        ({"out": "map.parquet"}, "expected CSV, .xlsx or .dta"),
        ({"census": 3}, "`census` is 3; expected a data frame"),
        ({"census": "absent.csv"}, "absent.csv"),
        ({"join": pd.DataFrame({"k": [1], "area": "A"}), "area": "region"}, "has no column"),
    ],
)
def test_errors_spell_options_as_python_does(change, words, survey, census):
    with pytest.raises(smallarea.InputError) as caught:
        smallarea.eb(survey, **{"census": census, **MODEL, **change})
    assert words in str(caught.value)
    assert isinstance(caught.value, ValueError)


def test_an_unknown_argument_gets_a_suggestion(survey):
    with pytest.raises(TypeError, match="Did you mean `weight`"):
        smallarea.direct(survey, y="welfare", area="area", weights="weight")


def failing_stream(census):
    def batches():
        yield pa.record_batch(census)
        raise OSError("the disk is gone")

    return pa.RecordBatchReader.from_batches(pa.table(census).schema, batches())


def test_no_value_of_any_option_escapes_as_another_error(survey, census, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cut.parquet").write_bytes(b"PAR1 and no more")
    beyond = pa.DictionaryArray.from_arrays([7] * len(census), ["a"], safe=False)
    invalid = pa.array([b"\xff\xfe\xfd\xfc\xfb"] * len(census)).view(pa.string())
    values = [
        *(-1, 10**400, float("nan"), float("inf"), 1j, "", "\0", "\ud800", b"x", object()),
        *([], [None], [[]], {}, {1: None}, np.zeros((2, 2)), np.array(1), pd.NA, "cut.parquet"),
        *(pd.DataFrame(), census[:0], census["x1"], pl.Series([1]), pa.table({"a": [[1]]})),
        *(pd.concat([census, census], axis=1), census.assign(x1=np.inf), census.assign(x1=None)),
        *(pa.table(census).set_column(1, "area", own) for own in (beyond, invalid)),
        failing_stream(census),
    ]
    names = ["census", "survey", "formula", "area", "line", "levels", "seed", "join", "rename"]
    refused = 0
    for name in [*names, "shift", "threads", "missing", "wide", "fit", "pseudo_census", "sheet"]:
        for value in values:
            try:
                smallarea.eb(**{"survey": survey, "census": census, **MODEL, name: value})
            except smallarea.InputError:
                refused += 1
    assert refused > 440


def test_an_input_is_not_overwritten_or_counted_twice(survey, census, tmp_path):
    census.to_parquet(path := tmp_path / "census")
    with pytest.raises(smallarea.InputError, match="twice"):
        smallarea.eb(survey, census=[path, path], **MODEL)
    with pytest.raises(smallarea.InputError, match="would overwrite"):
        smallarea.eb(survey, census=path, out=path, **MODEL)


def test_runs_on_several_threads_keep_apart(survey, census):
    def run(seed):
        return smallarea.eb(survey, census=census, seed=seed, **MODEL).estimates

    with ThreadPoolExecutor(4) as pool:
        for seed, found in enumerate(pool.map(run, range(8))):
            assert_same(found, run(seed), 0)


ENDLESS = """
import sys, pandas, smallarea
survey, census = (pandas.read_csv(f"{sys.argv[1]}/{name}.csv") for name in ("survey", "census"))
model = dict(formula="welfare ~ x1", area="area", line="line", out="never.csv", progress=True)
try:
    eval(compile(sys.argv[2], "call", "eval"))
except KeyboardInterrupt:
    print("stopped", len(smallarea.direct(survey, y="welfare", area="x4").estimates))
"""


@pytest.mark.parametrize(
    "call",
    [
        "smallarea.eb(survey, census=census, indicators='gini', simulations=10**6, **model)",
        "smallarea.gb2(survey, census=census, warmup=2 * 10**9, **model)",
        "smallarea.hb(survey, census=census, kernel='gibbs', thin=10**6, **model)",
        "smallarea.validate(survey, methods='eb', fraction=0.5, samples=10**4, **model)",
    ],
)
def test_ctrl_c_stops_a_run_once_its_bar_shows(call, folder, tmp_path):
    words = [sys.executable, "-W", "ignore", "-c", ENDLESS, folder, call]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, cwd=tmp_path, **pipes) as process:
        try:
            while (letter := process.stderr.read(1)) != b"%":
                assert letter
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    assert (process.returncode, out) == (0, b"stopped 2\n")
    assert err.endswith(b" \r")
    assert not list(tmp_path.iterdir())


def test_a_result_shows_its_findings_and_keeps_text_as_text():
    named = LEVEL.assign(area=[f"<b>{own}" for own in LEVEL["area"]])
    result = smallarea.fh(named, formula="y ~ 1", area="area", variance="v", textbook=True)
    page = result._repr_html_()
    assert "&lt;b&gt;a" in page
    assert "<b>" not in page
    for shown in (page, repr(result)):
        assert "Fay-Herriot" in shown
        assert "Warning: the area variance is estimated as 0" in shown
    assert result.coefficients.loc["(Intercept)", "estimate"] == pytest.approx(1)
    assert pl.DataFrame(result)["estimate"].to_list() == list(result.estimates["estimate"])
    assert_same(pickle.loads(pickle.dumps(result)).estimates, result.estimates, 0)
