"""Findings, and the warnings and errors that they become."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal


@dataclass(frozen=True)
class Finding:
    """Something that a run has to tell. Its code stays the same when the wording changes."""

    code: str
    message: str
    severity: Literal["note", "warning", "error"] = "error"
    option: str | None = None
    """The option that would mend it."""
    place: dict[str, str | int] = field(default_factory=dict)
    """What is known of the `table`, the `position` of the row from 1, and the `column`."""
    figures: dict[str, float | None] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.message


class _Condition(Exception):
    def __init__(self, finding: Finding) -> None:
        super().__init__(finding)
        self.finding = finding


class SmallAreaWarning(_Condition, UserWarning):
    """A run's warning, with its `finding`. `smallarea.findings` has a subclass for each code."""

    code: ClassVar[str] = ""


class SmallAreaError(_Condition):
    """A run's failure, with its `finding`."""


class InputError(SmallAreaError, ValueError):
    """Data or options that cannot be used."""


class FitError(SmallAreaError, RuntimeError):
    """Valid input for which no usable fit exists."""


def bad_option(message: str) -> InputError:
    return InputError(Finding("bad-option", message))
