from collections.abc import Callable

from ._arguments import Argument

version: str

def look_for_engines(folder: bytes, /) -> None: ...
def simd() -> str: ...
def call(
    command: str, arguments: list[Argument], draw: Callable[[str], object] | None, /
) -> tuple[str, list[tuple[str, str, bytearray | list[str | None]]]]:
    """Runs a command. It gives JSON about the run, and each column after its table's name and its
    own. A column of numbers is the bytes of its doubles."""
