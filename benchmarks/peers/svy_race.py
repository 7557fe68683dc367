"""Usage: svy_race.py SURVEY CENSUS ESTIMATES LINE

Prints svy-sae's seconds for point estimates and for 200 bootstrap replicates, and how its poverty
rates and their standard errors compare with those in ESTIMATES. Reading the files and compiling
are left out. It simulates 50 censuses, a quarter of its default, and the time of the bootstrap is
scaled up from a few replicates.
"""

import importlib
import math
import statistics
import sys
import time
from typing import Any

REPLICATES = 6


def main(survey: str, census: str, estimates: str, line: str) -> None:
    polars = importlib.import_module("polars")
    models = importlib.import_module("svy_sae.models")
    kind = importlib.import_module("svy_sae.core.enumerations").Indicator
    sample, population = polars.read_csv(survey), polars.read_csv(census)
    covariates = [
        importlib.import_module("svy").Cat(name) if sample[name].dtype == polars.String else name
        for name in sample.columns
        if name.startswith("x")
    ]

    def run(replicates: int) -> tuple[float, Any]:
        start = time.perf_counter()
        result = models.UnitLevel(sample).ebp(
            y="welfare",
            x=covariates,
            area="area",
            pop_data=population,
            transformation="log",
            indicators=[kind.MEAN, kind.POVERTY_HEADCOUNT, kind.POVERTY_GAP, kind.POVERTY_SEVERITY],
            threshold=float(line),
            n_mc=50,
            n_reps=replicates,
            rstate=1,
        )
        return time.perf_counter() - start, result

    point = min(run(0)[0] for _ in range(3))
    run(REPLICATES)
    few, result = run(REPLICATES)
    rows = polars.read_csv(estimates).filter(polars.col("indicator") == "fgt0")
    ours = {row["area"]: row for row in rows.iter_rows(named=True)}
    rates = [own for own in result.prediction if own.indicator == kind.POVERTY_HEADCOUNT]
    gaps = [(own.pred - ours[own.area]["estimate"]) / ours[own.area]["se"] for own in rates]
    print(
        point,
        point + (few - point) * 200 / REPLICATES,
        math.sqrt(statistics.fmean(gap**2 for gap in gaps)),
        math.sqrt(statistics.fmean(own.mse / ours[own.area]["se"] ** 2 for own in rates)),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
