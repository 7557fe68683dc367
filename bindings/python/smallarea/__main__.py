"""The command `smallarea`, which hands over to the program that the package holds."""

import os
import signal
import subprocess
import sys
from pathlib import Path

from . import _core


def main() -> None:
    program = str(Path(_core.__file__).with_name("smallarea"))
    if sys.platform == "win32":
        # Windows cannot replace a process. The program deals with an interrupt by itself.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call([program + ".exe", *sys.argv[1:]]))
    # Python ignores this signal, and the program would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(program, [program, *sys.argv[1:]])


if __name__ == "__main__":
    main()
