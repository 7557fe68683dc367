"""Tables of any library, as streams of Arrow batches that can be read more than once."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Protocol, TypeAlias

import pandas as pd
import pyarrow as pa

from ._codes import types_of_columns, types_of_levels
from ._columns import arrow_table, is_readable, readable
from ._conditions import Finding, InputError
from ._result import Result

BATCH_ROWS = 32768
_MAPS = ("map", "neighbours")
# Without a buffer a whole group of rows is read at once, but PyArrow 18's fails on some files.
_PARQUET_BUFFER = 0 if pa.__version__.startswith("18.") else 1 << 16


class ArrowStream(Protocol):
    def __arrow_c_stream__(self) -> object: ...


class LazyFrame(Protocol):
    def collect_schema(self) -> object: ...


Table: TypeAlias = (
    pd.DataFrame | ArrowStream | LazyFrame | Mapping[str, Any] | Result | str | os.PathLike[str]
)
Outline: TypeAlias = list[list[list[tuple[float, float]]]]


@dataclass
class Source:
    """A table as bindings/python/src/module.cpp reads it, perhaps from another thread."""

    name: str
    schema: pa.Schema
    open: Callable[[], Iterable[pa.RecordBatch]]
    rows: int = 0
    """0 if that is not known."""
    outlines: list[Outline] | None = None
    notes: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.code_types = types_of_columns(self.schema)
        # pandas writes the numbers of its rows into Parquet files under such names.
        own = [k for k, name in enumerate(self.schema.names) if "__index_level_" not in name]
        self._kept = [k for k in own if is_readable(self.schema.types[k])]
        if left := [f"'{self.schema.names[k]}'" for k in own if k not in self._kept]:
            text = f"{self.name} has columns that are neither numbers nor text: {', '.join(left)}"
            self.notes.append(Finding("columns-passed-over", text, "note"))

    def head(self) -> pa.RecordBatch:
        return self._batch([pa.nulls(0, own) for own in self.schema.types])

    def batches(self) -> Iterator[pa.RecordBatch]:
        for batch in self.open():
            for first in range(0, batch.num_rows, BATCH_ROWS):
                yield self._batch(batch.slice(first, BATCH_ROWS).columns)

    def whole(self) -> pa.RecordBatch:
        joined = pa.Table.from_batches(self.open(), self.schema).combine_chunks()
        return self._batch([own.chunk(0) for own in joined.columns]) if joined else self.head()

    def _batch(self, columns: list[pa.Array]) -> pa.RecordBatch:
        names = self.schema.names
        return pa.record_batch(
            [readable(columns[k]) for k in self._kept], [names[k] for k in self._kept]
        )


def _outline(shape: Any) -> Outline:  # noqa: ANN401
    if shape is None or shape.is_empty:
        return []
    if shape.geom_type == "Polygon":
        return [[[own[:2] for own in ring.coords] for ring in [shape.exterior, *shape.interiors]]]
    return [polygon for part in getattr(shape, "geoms", []) for polygon in _outline(part)]


def _in_memory(name: str, table: pa.Table) -> Source:
    return Source(name, table.schema, table.to_batches, table.num_rows)


def _from_pandas(name: str, frame: Any, option: str) -> Source:  # noqa: ANN401
    shapes = [own for own, kind in frame.dtypes.items() if kind.name == "geometry"]
    source = _in_memory(name, arrow_table(frame.drop(columns=shapes) if shapes else frame))
    source.code_types |= types_of_levels(frame)
    if shapes and hasattr(frame, "geometry") and option in _MAPS:
        outlines = frame.geometry.to_crs(4326) if option == "map" and frame.crs else frame.geometry
        source.outlines = [_outline(shape) for shape in outlines]
    return source


def _from_duckdb(name: str, query: Any) -> Source:  # noqa: ANN401
    method = "to_arrow_reader" if "to_arrow_reader" in dir(query) else "fetch_arrow_reader"
    # Before version 2, another query on the connection ends the rows as if they were complete.
    may_be_cut = int(sys.modules["duckdb"].__version__.split(".")[0]) < 2
    rows = query.aggregate("count(*)").fetchall()[0][0] if may_be_cut else 0

    def batches() -> Iterator[pa.RecordBatch]:
        count = 0
        for batch in getattr(query, method)(BATCH_ROWS):
            count += batch.num_rows
            yield batch
        if may_be_cut and count != rows:
            raise ValueError(
                f"it gave {count} of its {rows} rows. Run nothing else on its connection meanwhile"
            )

    # A limit would rename any column whose name is repeated.
    schema = pa.table(query.limit(0)).rename_columns(query.columns).schema
    return Source(name, schema, batches, rows)


def _from_polars(name: str, frame: Any, lazy: bool) -> Source:  # noqa: ANN401
    types = frame.collect_schema().items()
    if wide := [own for own, kind in types if str(kind) in ("Int128", "UInt128")]:
        # Arrow has no such integers.
        frame = frame.cast(dict.fromkeys(wide, sys.modules["polars"].Decimal(38, 0)))
    if not lazy and max(frame.n_chunks("all"), default=1) == 1:
        return _in_memory(name, pa.table(frame))

    # Polars joins the chunks of whatever it exports, so it is given a few rows at a time.
    def batches() -> Iterator[pa.RecordBatch]:
        parts = frame.collect_batches if lazy else frame.iter_slices
        for part in parts(**{"chunk_size" if lazy else "n_rows": BATCH_ROWS}):
            yield from pa.table(part).to_batches()

    schema = pa.table(frame.lazy().clear().collect()).schema
    return Source(name, schema, batches, 0 if lazy else len(frame))


def _spooled(name: str, reader: pa.RecordBatchReader, scratch: ExitStack) -> Source:
    """A stream may give its rows only once, and a run may need them twice."""
    path = os.path.join(scratch.enter_context(tempfile.TemporaryDirectory()), "rows")
    rows = 0
    with pa.ipc.new_stream(path, reader.schema) as writer:
        for batch in reader:
            writer.write_batch(batch)
            rows += batch.num_rows
    return Source(name, reader.schema, lambda: pa.ipc.open_stream(pa.OSFile(path)), rows)


def _source_of(name: str, value: Any, scratch: ExitStack) -> Source | None:  # noqa: ANN401
    library, kind = type(value).__module__.split(".")[0].lstrip("_"), type(value).__name__
    if isinstance(value, pd.DataFrame | Mapping):
        return _from_pandas(
            name, pd.DataFrame(value) if isinstance(value, Mapping) else value, name
        )
    if isinstance(value, pa.Table | pa.RecordBatch):
        return _in_memory(name, pa.table(value))
    if library == "polars" and kind in ("DataFrame", "LazyFrame"):
        return _from_polars(name, value, kind == "LazyFrame")
    if kind == "DuckDBPyRelation":
        return _from_duckdb(name, value)
    if library == "pyarrow" and hasattr(value, "scanner"):
        return _spooled(name, value.scanner().to_reader(), scratch)
    if hasattr(value, "__arrow_c_stream__"):
        return _spooled(name, pa.RecordBatchReader.from_stream(value), scratch)
    return None


def _unreadable(name: str, cause: Exception) -> InputError:
    return InputError(Finding("bad-input", f"cannot read {name}: {cause}", place={"table": name}))


def source_of(name: str, value: object, scratch: ExitStack) -> Source | None:
    """None if the value is no table."""
    try:
        return _source_of(name, value, scratch)
    except MemoryError:
        raise
    except Exception as cause:
        raise _unreadable(name, cause) from cause


def arrow_file(path: str, option: str) -> Source | None:
    """None unless the path is that of a Parquet or Arrow file, or a folder of Parquet files."""
    try:
        if os.path.isdir(path):
            return _from_folder(path)
        if not os.path.isfile(path):
            return None
        with open(path, "rb") as file:
            start = file.read(6)
        if start.startswith(b"PAR1"):
            return _from_parquet(path, option)
        return _from_feather(path) if start == b"ARROW1" else None
    except (ImportError, OSError, ValueError, pa.ArrowException) as cause:
        raise _unreadable(path, cause) from cause


def _from_parquet(path: str, option: str) -> Source:
    import pyarrow.parquet as pq

    def opened() -> pq.ParquetFile:
        return pq.ParquetFile(path, pre_buffer=False, buffer_size=_PARQUET_BUFFER)

    with opened() as file:
        schema, rows = file.schema_arrow, file.metadata.num_rows
    if option in _MAPS and b"geo" in (schema.metadata or {}):
        if find_spec("geopandas") is None:
            raise ImportError("a GeoParquet map needs the package geopandas. Install it")
        return _from_pandas(path, import_module("geopandas").read_parquet(path), option)
    return Source(path, schema, lambda: opened().iter_batches(BATCH_ROWS), rows)


def _from_folder(path: str) -> Source:
    import pyarrow.dataset as ds

    dataset = ds.dataset(path, format="parquet", partitioning="hive")
    options = ds.ParquetFragmentScanOptions(
        use_buffered_stream=_PARQUET_BUFFER > 0, pre_buffer=False
    )

    def batches() -> Iterator[pa.RecordBatch]:
        # A scan of more than one group of rows would read ahead without limit.
        for file in dataset.get_fragments():
            for rows in file.split_by_row_group():
                yield from rows.to_batches(
                    dataset.schema, batch_size=BATCH_ROWS, fragment_scan_options=options
                )

    return Source(path, dataset.schema, batches, dataset.count_rows())


def _from_feather(path: str) -> Source:
    def batches() -> Iterator[pa.RecordBatch]:
        with pa.ipc.open_file(pa.OSFile(path)) as file:
            yield from map(file.get_batch, range(file.num_record_batches))

    with pa.OSFile(path) as file:
        return Source(path, pa.ipc.open_file(file).schema, batches)
