"""What bindings/generate/for_python.py recorded of the commands and the findings."""

import json
from pathlib import Path
from typing import Any

from . import _core

DECLARED: dict[str, list[dict[str, Any]]] = json.loads(
    Path(_core.__file__).with_name("declared.json").read_bytes()
)
