"""The kinds of table and of column."""

import decimal
import itertools
import time
from concurrent.futures import ThreadPoolExecutor

import duckdb
import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
import smallarea
from conftest import MODEL, assert_same, read, run_script

pytestmark = pytest.mark.filterwarnings("ignore::smallarea.SmallAreaWarning")


def as_parquet(frame, path):
    pq.write_table(pa.table(frame), path, row_group_size=5000)
    return path


def as_folder(frame, path):
    frame.to_parquet(path, partition_cols=["region"])
    return path


def as_feather(frame, path):
    frame.to_feather(path, chunksize=5000)
    return str(path)


def as_gzip(frame, path):
    frame.to_csv(path, index=False, compression="gzip")
    return path


def as_stata(frame, path):
    frame.to_stata(path, write_index=False)
    return path


def in_chunks(frame):
    return pa.Table.from_batches(pa.table(frame).to_batches(700))


FORMS = {
    "categories": lambda own, _: own.astype({"area": "category", "x3": "category"}),
    "objects": lambda own, _: own.astype(object),
    "nullable": lambda own, _: own.convert_dtypes(),
    "arrow_backed": lambda own, _: own.convert_dtypes(dtype_backend="pyarrow"),
    "small_types": lambda own, _: own.astype({"x1": "uint8", "x2": "float32", "line": "int16"}),
    "index": lambda own, _: own.set_index(["region", "area"]),
    "dict": lambda own, _: own.to_dict("list"),
    "polars": lambda own, _: pl.from_pandas(own),
    "polars_categories": lambda own, _: pl.from_pandas(own).cast({"x3": pl.Categorical}),
    "lazy": lambda own, _: pl.from_pandas(own).lazy(),
    "chunks": lambda own, _: in_chunks(own),
    "read_once": lambda own, _: in_chunks(own).to_reader(),
    "duckdb": lambda own, _: duckdb.from_df(own),
    "parquet": as_parquet,
    "folder": as_folder,
    "dataset": lambda own, _: ds.dataset(pa.table(own)),
    "wide_integers": lambda own, _: pl.from_pandas(own).cast({"x1": pl.Int128}),
    "feather": as_feather,
    "gzip": as_gzip,
    "stata": as_stata,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_table_gives_the_same_estimates(form, folder, survey, census, tmp_path):
    # area_mean() takes a second pass over the census.
    model = {**MODEL, "formula": "welfare ~ x1 + x2 + x3 + area_mean(x1)"}
    expected = smallarea.eb(folder / "survey.csv", census=folder / "census.csv", **model)
    tables = FORMS[form](survey, tmp_path / "survey"), FORMS[form](census, tmp_path / "census")
    result = smallarea.eb(tables[0], census=tables[1], **model)
    assert_same(result.estimates, expected.estimates)
    assert_same(result.coefficients.reset_index(), expected.coefficients.reset_index())


def test_parts_joins_renames_and_missing_codes(survey, census):
    expected = smallarea.eb(survey, census=census, **MODEL).estimates
    lines = census[["region", "line"]].drop_duplicates()
    coded = pd.concat([census, census[:3].assign(x2=-99)]).rename(columns={"x1": "school"})
    parts = [coded[:5000].drop(columns="line"), pl.from_pandas(coded[5000:]).drop("line")]
    more = {"rename": {"school": "x1"}, "missing": {"x2": [-98, -99]}, "drop_missing": True}
    for join in ({"region": lines}, [(lines, "region")]):
        result = smallarea.eb(survey, census=parts, join=join, **more, **MODEL)
        assert_same(result.estimates, expected)


def test_categories_and_strings_of_digits_are_not_numbers(survey, census):
    def names(change):
        model = {**MODEL, "formula": "welfare ~ group"}
        tables = [own.assign(group=change(own["x1"].clip(4, 6))) for own in (survey, census)]
        return list(smallarea.eb(tables[0], census=tables[1], **model).coefficients.index[1:])

    assert names(lambda own: own) == ["group"]
    assert names(lambda own: own.astype(str)) == ["group5", "group6"]
    assert names(lambda own: pd.Categorical(own, [9, 6, 4, 5])) == ["group4", "group5"]
    assert names(lambda own: own > 4) == ["groupTRUE"]


def test_numbers_that_pandas_holds_as_categories_are_told(survey, census, tmp_path):
    census = census[census["x2"].isin(survey["x2"])]
    survey.to_stata(tmp_path / "survey.dta", value_labels={"x2": {99: "Not known"}})
    labelled = pd.read_stata(tmp_path / "survey.dta")
    for table in (labelled, survey.astype({"x2": str})):
        with pytest.warns(smallarea.findings.NumbersAsCategoriesWarning, match="column 'x2'"):
            smallarea.eb(table, census=census, **MODEL)
    meant = smallarea.eb(labelled, census=census, **{**MODEL, "formula": "welfare ~ factor(x2)"})
    assert "numbers-as-categories" not in [found.code for found in meant.findings]


def test_single_precision_is_read_as_it_was_written():
    table = pd.DataFrame({"y": np.float32([1.9, 1.9, 3, 1]), "area": "a"})
    result = smallarea.direct(table, y="y", area="area", line=1.9, indicators="fgt0")
    assert list(result.estimates["estimate"]) == [0.25]


@pytest.mark.parametrize(
    ("codes", "labels"),
    [
        (np.array([2**53, 2**53 + 1]), [2**53, 2**53 + 1]),
        (pd.Categorical([110101000001.0, 110101000002.0]), [110101000001.0, 110101000002.0]),
        ([decimal.Decimal(10**20), decimal.Decimal(10**20 + 1)], [str(10**20), str(10**20 + 1)]),
        (pd.to_datetime(["2020-01-31", "2021-01-31"]), ["2020-01-31", "2021-01-31"]),
        (pd.period_range("2020", periods=2, freq="Y"), ["2020", "2021"]),
        (np.array([1, "Bogota\u0301"], dtype=object), ["1", "Bogot\u00e1"]),
        (["01", "NA"], ["01", "NA"]),
    ],
)
def test_keys_keep_their_identity(codes, labels):
    table = pd.DataFrame({"area": pd.Series(codes).repeat(2), "y": [1.0, 3.0, 5.0, 9.0]})
    estimates = smallarea.direct(table, y="y", area="area").estimates
    assert dict(zip(estimates["area"], estimates["estimate"], strict=True)) == dict(
        zip(labels, [2, 7], strict=True)
    )


@pytest.mark.parametrize("name", ["x1", "x3", "area"])
@pytest.mark.parametrize("form", ["nullable", "categories", "polars", "chunks"])
def test_a_missing_cell_is_placed(form, name, survey, census):
    census[name] = census[name].mask(census.index == 9000)
    with pytest.raises(smallarea.InputError, match="drop_missing=True") as caught:
        smallarea.eb(survey, census=FORMS[form](census, None), **MODEL)
    assert caught.value.finding.place == {"table": "census", "position": 9001, "column": name}


def test_a_slice_begins_at_its_own_first_row(survey):
    survey["rich"] = survey["welfare"] > 5000
    survey["x5"] = survey["x5"].where(survey.index >= 13).astype("Float64")
    for y in ("rich", "x5"):
        results = [
            smallarea.direct(own, y=y, area="x3").estimates
            for own in (pa.table(survey).slice(13), survey[13:].to_dict("list"))
        ]
        assert_same(*results)


def test_a_query_that_changes_between_passes_is_refused(survey, census):
    passes = itertools.count()
    query = pl.from_pandas(census).lazy().map_batches(lambda rows: rows[next(passes) :])
    with pytest.raises(smallarea.InputError, match="when it was read again"):
        smallarea.eb(survey, census=query, **{**MODEL, "formula": "welfare ~ area_mean(x1)"})


def test_geopandas_gives_maps_and_neighbours(folder, tmp_path):
    shapes = geopandas.read_file(folder / "areas.geojson")
    model = {"formula": "mean ~ x1", "area": "area", "smooth": True}
    result = smallarea.fh(
        folder / "direct.csv", covariates=folder / "areas.csv", neighbours=shapes, **model
    )
    assert_same(result.estimates, read(folder / "spatial.csv"))
    joined = tmp_path / "joined.geojson"
    smallarea.report(result, map=shapes.to_crs(3857), out=tmp_path / "page.html", geojson=joined)
    mapped = geopandas.read_file(joined)
    assert list(mapped.total_bounds) == pytest.approx(list(shapes.total_bounds), abs=1e-6)
    assert list(mapped["mean"]) == list(result.estimates["estimate"])


GROWTH = """
import sys, duckdb, pandas, polars, smallarea
def megabytes(name):
    lines = open("/proc/self/status").read().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name)) / 1000
survey, path, form = sys.argv[1:]
census = eval(form)
model = dict(formula="welfare ~ x1 + x2 + x5", area="area", line=3000, bootstrap=0, threads=2)
smallarea.eb(survey, census=pandas.read_csv(survey), **model)
open("/proc/self/clear_refs", "w").write("5")
before = megabytes("VmRSS")
rows = smallarea.eb(survey, census=census, levels="all", **model).estimates["population"].max()
print(megabytes("VmHWM") - before, rows)
"""


@pytest.fixture(scope="module")
def large_census(folder):
    """480 MB of numbers, half of them integers."""
    census = read(folder / "census.csv")[["area", "x1", "x2", "x5"]]
    more = {f"z{k}": census["x1" if k < 3 else "x5"] for k in range(7)}
    table = pa.table(census.assign(**more))
    pq.write_table(pa.concat_tables([table] * 500), folder / "large.parquet")
    return folder / "large.parquet"


@pytest.mark.parametrize(
    "form",
    ["path", "duckdb.read_parquet(path)", "pandas.read_parquet(path)", "polars.read_parquet(path)"],
)
def test_a_census_is_not_copied_or_held(form, folder, large_census):
    # On a busy machine DuckDB prints a progress bar first.
    growth, rows = run_script(GROWTH, folder / "survey.csv", large_census, form).split()[-2:]
    assert float(rows) == 6_000_000
    assert float(growth) < 160


def test_codes_that_a_float_has_rounded_stop_the_run():
    codes = np.array([120301001, 120301001, 120301002, 120301002], dtype=np.float32)
    with pytest.raises(smallarea.InputError, match="stored as a float"):
        smallarea.direct(pd.DataFrame({"ward": codes, "y": range(4)}), y="y", area="ward")


def test_a_workbook_is_read_back_whole(survey, tmp_path):
    first = smallarea.direct(survey, y="welfare", area="area", out=tmp_path / "direct.xlsx")
    model = {"formula": "mean ~ 1", "area": "area", "textbook": True}
    found = smallarea.fh(tmp_path / "direct.xlsx", **model)
    assert_same(found.estimates, smallarea.fh(first, **model).estimates)


def test_a_geopackage_is_read_through_the_plug_in(folder, survey, tmp_path):
    geopandas.read_file(folder / "areas.geojson").to_file(tmp_path / "areas.gpkg")
    first = smallarea.direct(survey, y="welfare", area="area")
    model = {"formula": "mean ~ 1", "area": "area", "textbook": True}
    found = smallarea.fh(first, neighbours=tmp_path / "areas.gpkg", **model)
    expected = smallarea.fh(first, neighbours=folder / "areas.geojson", **model)
    assert_same(found.estimates, expected.estimates)


def test_a_fit_file_holds_no_household_value(survey, census, tmp_path):
    survey.loc[[3, 400], "welfare"] = 987654321
    result = smallarea.eb(survey, census=census, fit=tmp_path / "fit.json", **MODEL)
    stored = (tmp_path / "fit.json").read_text()
    assert "cannot come from the model" in stored
    assert "987654" not in stored.replace(".", "")
    assert "987654" in str(result.findings).replace(".", "")


@pytest.mark.parametrize("kind", ["int32", "Int64", "float64", "category", "str"])
def test_codes_come_back_in_their_type(kind, survey, census):
    for table in (survey, census):
        table["area"] = table["area"].str[1:].astype(int).astype(kind)
    areas = census[["area"]].drop_duplicates()
    alone = smallarea.eb(survey, census=census, **MODEL).estimates
    assert pd.api.types.is_numeric_dtype(alone["area"]) == (kind != "str")
    result = smallarea.eb(survey, census=census, **MODEL, levels=["region", "all"])
    assert result.estimates["area"].iloc[-1] == "all"
    assert len(pl.DataFrame(result)) == len(result.estimates)
    adjusted = smallarea.benchmark(result, indicator="fgt0", target=0.3).estimates
    for table in (alone, result.estimates, adjusted):
        rates = table[(table["indicator"] == "fgt0") & (table["level"] == "area")]
        assert len(areas.merge(rates, on="area")) == len(areas) == 30


def test_levels_keep_their_own_types_under_any_spelling():
    table = pd.DataFrame({"Dist": [2**60, 2**60 + 1] * 2, "region": 1.0, "y": [1, 2, 3, 5]})
    estimates = smallarea.direct(table, y="y", area="dist", levels="region").estimates
    assert list(estimates["area"]) == [2**60, 2**60 + 1, 1.0]


def test_codes_with_leading_zeros_stay_text(survey, census, tmp_path):
    census.assign(area=census["area"].str[1:]).to_csv(tmp_path / "census.csv", index=False)
    survey["area"] = survey["area"].str[1:].astype(int)
    result = smallarea.eb(survey, census=tmp_path / "census.csv", **MODEL)
    assert {"01", "30"} <= set(result.estimates["area"])


def test_a_formula_may_be_spelt_as_for_patsy(survey, census):
    def fitted(formula):
        tables = [own.rename(columns={"x5": "np.x ** 5"}) for own in (survey, census)]
        return smallarea.eb(tables[0], census=tables[1], **MODEL | {"formula": formula})

    found = fitted("welfare ~ C(x4) + np.log(x2) + I(x1**2) + Q('np.x ** 5')")
    expected = fitted("welfare ~ factor(x4) + log(x2) + I(x1^2) + `np.x ** 5`")
    assert_same(found.estimates, expected.estimates, 0)
    with pytest.raises(smallarea.InputError, match=r"write I\(a\^2\)"):
        fitted("welfare ~ x1**2")


def test_geoparquet_is_a_map(folder, tmp_path):
    shapes = geopandas.read_file(folder / "areas.geojson")
    shapes.to_crs(3857).to_parquet(tmp_path / "map.parquet")
    options = {"covariates": folder / "areas.csv", "area": "area", "formula": "mean ~ x1"}
    found, expected = (
        smallarea.fh(folder / "direct.csv", **options, neighbours=own).estimates
        for own in (tmp_path / "map.parquet", shapes)
    )
    assert_same(found, expected)
    smallarea.report(
        folder / "eb.csv",
        map=tmp_path / "map.parquet",
        out=tmp_path / "r.html",
        geojson=tmp_path / "r.geojson",
    )
    assert geopandas.read_file(tmp_path / "r.geojson").total_bounds == pytest.approx(
        shapes.total_bounds, abs=1e-4
    )


def test_a_query_that_repeats_a_name_is_refused(survey):
    query = duckdb.sql("from survey s join (select distinct area from survey) a on s.area = a.area")
    with pytest.raises(smallarea.InputError, match="two columns named"):
        smallarea.direct(query, y="welfare", area="area")


def test_a_query_that_another_cuts_short_is_no_census(survey, census):
    connection = duckdb.connect()
    connection.sql("create table big as select c.* from census c, range(100)")

    # Both are made at once, since DuckDB 2 refuses to make one while the other is being read.
    queries = [connection.sql("from big") for _ in range(2)]

    def population(query, wait):
        time.sleep(wait)
        try:
            result = smallarea.eb(survey, census=query, **MODEL | {"bootstrap": 0}, levels="all")
        except smallarea.InputError:
            return None
        return result.estimates["population"].iloc[-1]

    assert population(queries[0], 0) == 1_200_000
    with ThreadPoolExecutor(2) as pool:
        assert set(pool.map(population, queries, [0, 0.1])) <= {1_200_000, None}
