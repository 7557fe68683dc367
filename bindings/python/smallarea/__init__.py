"""Small area estimation and poverty mapping.

There is a function for each command of the program, such as `direct`, `fh` and `eb`.
"""

import os as _os

from . import _core
from . import findings as findings
from ._commands import *  # noqa: F403
from ._conditions import Finding as Finding
from ._conditions import FitError as FitError
from ._conditions import InputError as InputError
from ._conditions import SmallAreaError as SmallAreaError
from ._conditions import SmallAreaWarning as SmallAreaWarning
from ._result import Result as Result

__version__: str = _core.version

_core.look_for_engines(_os.fsencode(_os.path.dirname(_core.__file__)))


def simd() -> str:
    """The instruction set that is in use: "avx512", "avx2" or "baseline"."""
    return _core.simd()
