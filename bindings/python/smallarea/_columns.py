"""Columns in the few Arrow types that the extension module reads."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


def digits(value: object) -> str:
    """A cell as text. A whole number has all its digits and no point, even if it is a float."""
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return f"{value:.0f}" if is_whole else str(value)


def _is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def is_readable(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return is_readable(kind.value_type)
    if isinstance(kind, pa.BaseExtensionType):
        return False
    others = (pa.string_view(), pa.null())
    scalar = pa.types.is_primitive(kind) and not pa.types.is_interval(kind)
    return bool(scalar or _is_text(kind) or pa.types.is_decimal(kind) or kind in others)


def _as_text(cells: pa.Array) -> pa.Array:
    if pa.types.is_boolean(cells.type):
        return pc.if_else(cells, "TRUE", "FALSE")
    if pa.types.is_floating(cells.type):
        # Arrow would give long codes an exponent.
        numbers = cells.to_numpy(zero_copy_only=False)
        return pa.array([digits(own) for own in numbers], pa.large_string(), np.isnan(numbers))
    if pa.types.is_timestamp(cells.type) and cells.type.tz is None:
        # pandas holds dates as times.
        return pc.replace_substring_regex(cells.cast(pa.string()), r" 00:00:00(\.0*)?$", "")
    return cells.cast(pa.large_string())


def readable(cells: pa.Array) -> pa.Array:
    """Numbers and text stay as they are, and are not copied."""
    kind = cells.type
    if pa.types.is_dictionary(kind):
        if _is_text(kind.value_type):
            return cells
        words = _as_text(cells.dictionary)
        return pa.DictionaryArray.from_arrays(cells.indices, words, ordered=kind.ordered)
    if pa.types.is_decimal(kind):
        # Through text, the double is the nearest, and a long code is kept as its digits.
        text = cells.cast(pa.string())
        values = text.cast(pa.float64())
        long_codes = kind.scale == 0 and (pc.max(pc.abs(values)).as_py() or 0) >= 2**53
        return text if long_codes else values
    if kind in (pa.float16(), pa.null()):
        return cells.cast(pa.float64())
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind)
    return cells if is_number or kind == pa.bool_() or _is_text(kind) else _as_text(cells)


def _from_series(cells: "pd.Series[Any] | pd.Index[Any]") -> pa.Array:
    kind = cells.dtype
    if isinstance(kind, pd.CategoricalDtype):
        # The order of pandas's categories is meant, whether or not they are called ordered.
        codes = np.asarray(pd.Categorical(cells).codes)
        levels = _from_series(kind.categories)
        levels = levels.combine_chunks() if isinstance(levels, pa.ChunkedArray) else levels
        return pa.DictionaryArray.from_arrays(codes, levels, mask=codes < 0, ordered=True)
    if isinstance(kind, pd.SparseDtype):
        return _from_series(pd.Series(np.asarray(cells)))
    if isinstance(kind, np.dtype) and kind.kind == "f" and kind.isnative:
        return pa.array(cells.to_numpy(), from_pandas=False)  # NaN is missing as it is.
    try:
        if not isinstance(kind, pd.PeriodDtype | pd.IntervalDtype):
            return pa.array(cells, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        pass
    return pa.array([digits(cell) for cell in cells], pa.large_string(), np.asarray(cells.isna()))


def arrow_table(frame: pd.DataFrame) -> pa.Table:
    """A pandas data frame's columns, after any levels of its index that have names."""
    index = frame.index
    levels = [k for k, name in enumerate(index.names) if name is not None and name not in frame]
    columns: list[tuple[object, Any]] = [
        (index.names[k], index.get_level_values(k)) for k in levels
    ]
    columns += frame.items()
    return pa.table([_from_series(own) for _, own in columns], [str(name) for name, _ in columns])
