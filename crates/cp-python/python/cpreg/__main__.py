"""The command `cpreg`."""

import signal
import sys

from cpreg import _native


def main() -> int:
    """Runs the command with this process's arguments, and returns its exit status."""
    # The command answers Ctrl-C itself.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["cpreg", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
