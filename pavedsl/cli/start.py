"""The entry point. It loads nothing itself, so that Ctrl-C during start-up gives no traceback."""

import os
import sys


def start() -> None:
    # Python has None for a stream that the shell has closed.
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_WRONLY), "w", encoding="utf-8"))
    try:
        from pavedsl.cli.main import main

        main()
    except KeyboardInterrupt:
        os._exit(130)
