"""The `cutloop` command."""

import signal
import sys

from . import _core


def main() -> int:
    """Runs the command that the program's arguments name, and returns its exit status."""
    # The command watches Ctrl-C itself, as the native one does.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.run_command(["cutloop", *sys.argv[1:]], _core.__file__)


if __name__ == "__main__":
    sys.exit(main())
