"""What a command returns."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

from ._conditions import Finding

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """A command's tables, its fit and its findings. It can be the input of another command."""

    command: str
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """"estimates", and the further tables that were asked for, under their options' names."""
    findings: list[Finding] = field(default_factory=list)
    account: str = ""
    """What the program shows of the run: the fit's summary, or the steps of `select`."""
    formula: str | None = None
    """The one that `select` or `auto` chose."""
    fit_file: str | None = None
    """The JSON text that the option `fit` writes."""

    @property
    def estimates(self) -> pd.DataFrame:
        """The table that the program writes."""
        if "estimates" not in self.tables:
            raise AttributeError(f"{self.command} writes files, and gives no table")
        return self.tables["estimates"]

    @property
    def draws(self) -> pd.DataFrame:
        """The posterior draws, with the columns .chain, .iteration and .draw."""
        return self._further("draws")

    @property
    def pseudo_census(self) -> pd.DataFrame:
        """The table that `espree` updates."""
        return self._further("pseudo_census")

    @property
    def fit(self) -> dict[str, Any] | None:
        """The contents of the fit file, if the command fits a model."""
        return None if self.fit_file is None else json.loads(self.fit_file)

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row for each coefficient, with its estimate and standard error."""
        return self._fitted("coefficients")

    @property
    def parameters(self) -> pd.DataFrame:
        """The same for the variances and the model's other parameters."""
        return self._fitted("parameters")

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The estimates, for Polars, DuckDB and other libraries that read Arrow streams."""
        from ._columns import arrow_table

        return arrow_table(self.estimates).__arrow_c_stream__(requested_schema)

    def __repr__(self) -> str:
        parts = [self._title(), *(self._told(found) for found in self.findings)]
        parts += [self.formula] if self.formula else []
        parts += [repr(self.estimates)] if "estimates" in self.tables else []
        return "\n".join(parts)

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>{escape(self._title())}</strong></p>"]
        for found in self.findings:
            colour = "#888" if found.severity == "note" else "#d55e00"
            style = f"border-left: 3px solid {colour}; padding-left: 0.6em"
            parts.append(f'<p style="{style}">{escape(self._told(found))}</p>')
        if self.formula:
            parts.append(f"<p><code>{escape(self.formula)}</code></p>")
        if "estimates" in self.tables:
            parts.append(
                self.estimates.to_html(
                    max_rows=12, index=False, na_rep="", border=0, show_dimensions=True
                )
            )
        if self.account:
            summary = f"<summary>The fit</summary><pre>{escape(self.account)}</pre>"
            parts.append(f"<details>{summary}</details>")
        return "<div>" + "".join(parts) + "</div>"

    def _title(self) -> str:
        fit = self.fit
        return f"smallarea.{self.command}" + (f": {fit['model']} ({fit['method']})" if fit else "")

    @staticmethod
    def _told(found: Finding) -> str:
        return f"{found.severity.capitalize()}: {found.message}"

    def _further(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise AttributeError(f"this result has no {name}. Ask for them with `{name}=True`")
        return self.tables[name]

    def _fitted(self, group: str) -> pd.DataFrame:
        import pandas as pd

        fit = self.fit
        if fit is None:
            raise AttributeError(f"{self.command} fits no model")
        return pd.DataFrame.from_dict(fit[group], orient="index", dtype=float)
