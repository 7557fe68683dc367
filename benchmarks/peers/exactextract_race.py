"""Usage: exactextract_race.py make FOLDER, or exactextract_race.py FOLDER OURS

The first writes a synthetic raster of 100 million pixels and a map of 5,041 polygons. The second
prints the seconds that exactextract takes for their means, and the largest relative gap from ours.
"""

import csv
import importlib
import json
import sys
import time
from pathlib import Path

import numpy as np

PIXELS = 10_000
AREAS = 71
CORNERS = 25  # Along each side of a polygon.


def make(folder: Path) -> None:
    rasterio = importlib.import_module("rasterio")
    random = np.random.default_rng(1)
    place = rasterio.Affine(5 / PIXELS, 0, 30, 0, -5 / PIXELS, 5)
    with rasterio.open(
        folder / "raster.tif",
        "w",
        width=PIXELS,
        height=PIXELS,
        count=1,
        dtype="float32",
        crs="EPSG:4326",
        transform=place,
        tiled=True,
    ) as file:
        file.write(random.random((PIXELS, PIXELS), dtype=np.float32), 1)
    steps = np.arange(CORNERS) / CORNERS
    across = np.concatenate([steps, 1 + 0 * steps, 1 - steps, 0 * steps, [0]])
    up = np.concatenate([0 * steps, steps, 1 + 0 * steps, 1 - steps, [0]])
    features = []
    for area in range(AREAS**2):
        x, y = area % AREAS + across, area // AREAS + up
        bent = np.column_stack([x + 0.2 * np.sin(3 * y), y + 0.2 * np.sin(4 * x)])
        ring = ((bent + 0.25) * 5 / (AREAS + 0.5) + [30, 0]).tolist()
        shape = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": {"area": area}, "geometry": shape})
    collection = {"type": "FeatureCollection", "features": features}
    (folder / "map.geojson").write_text(json.dumps(collection))


def race(folder: Path, ours: Path) -> None:
    rasterio = importlib.import_module("rasterio")
    extract = importlib.import_module("exactextract").exact_extract
    times = []
    for strategy in ("feature-sequential", "raster-sequential"):
        start = time.perf_counter()
        features = json.loads((folder / "map.geojson").read_text())["features"]
        with rasterio.open(folder / "raster.tif") as file:
            mean = "mean(coverage_weight=area_spherical_m2)"
            found = extract(file, features, f"z={mean}", strategy=strategy)
        times.append(time.perf_counter() - start)
    with ours.open() as table:
        pairs = zip(csv.DictReader(table), found, strict=True)
        gap = max(abs(float(row["z"]) / own["properties"]["z"] - 1) for row, own in pairs)
    print(min(times), gap)


if __name__ == "__main__":
    if sys.argv[1] == "make":
        make(Path(sys.argv[2]))
    else:
        race(Path(sys.argv[1]), Path(sys.argv[2]))
