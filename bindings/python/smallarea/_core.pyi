from collections.abc import Callable, Sequence
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from ._arguments import Argument

version: str

def look_for_engines(folders: Sequence[str | PathLike[str]], /) -> None: ...
def simd() -> str: ...
def call(
    command: str, arguments: list[Argument], draw: Callable[[str], object] | None
) -> tuple[str, dict[str, list[tuple[str, NDArray[np.float64] | list[str | None]]]]]:
    """Runs a command. It gives JSON about the run, and the columns of each table."""
