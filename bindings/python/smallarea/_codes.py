"""Gives a result's codes of areas and periods the types that they had in the input."""

import re
from collections.abc import Mapping
from typing import TypeAlias

import pandas as pd
import pyarrow as pa

from ._columns import digits

CodeTypes: TypeAlias = dict[str, type]
"""For the names of columns or levels: int, float, or str for any other type."""


def types_of_columns(schema: pa.Schema) -> CodeTypes:
    def of(kind: pa.DataType) -> type:
        if pa.types.is_dictionary(kind):
            return of(kind.value_type)
        return int if pa.types.is_integer(kind) else float if pa.types.is_floating(kind) else str

    return {field.name: of(field.type) for field in schema}


def types_of_levels(frame: pd.DataFrame) -> CodeTypes:
    """In a table of estimates, each level has its own type in the column `area`."""
    if list(frame.columns).count("level") != 1 or list(frame.columns).count("area") != 1:
        return {}
    firsts = frame.drop_duplicates("level")
    return {
        str(level): type(area) if type(area) in (int, float) else str
        for level, area in zip(firsts["level"].tolist(), firsts["area"].tolist(), strict=True)
    }


def _typed(labels: "pd.Series[str]", kind: type) -> list[object]:
    """The labels stay text unless each one is the plain spelling of a number, as 007 is not."""
    try:
        codes = {label: kind(label) for label in labels.unique()}
    except (TypeError, ValueError):
        return list(labels)
    if any(digits(code) != label for label, code in codes.items()):
        return list(labels)
    return [codes[label] for label in labels]


def kind_of(name: object, types: Mapping[str, type]) -> type:
    """An option may name a column in another letter case, or with other spaces and underscores."""
    loose = {re.sub("[ _]", "", own).casefold(): kind for own, kind in types.items()}
    return types.get(str(name)) or loose.get(re.sub("[ _]", "", str(name)).casefold(), str)


def with_typed_codes(table: pd.DataFrame, types: Mapping[str, type]) -> pd.DataFrame:
    if not table.columns.is_unique:
        return table
    for name in table.select_dtypes(exclude="number"):
        by_level = name == "area" and "level" in table
        groups = table[name].groupby(table["level"]) if by_level else [(name, table[name])]
        kinds = [(rows, kind_of(key, types)) for key, rows in groups]
        if typed := [(rows, kind) for rows, kind in kinds if kind is not str]:
            cells = table[name].astype(object)
            for rows, kind in typed:
                cells[rows.index] = pd.Series(_typed(rows, kind), rows.index, dtype=object)
            # A column of both floats and integers would round the long ones.
            table[name] = cells.infer_objects() if len(set(map(type, cells))) == 1 else cells
    return table
