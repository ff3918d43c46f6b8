"""`pavedsl lsp`"""

import os
import sys
from typing import Annotated

import typer


def lsp(
    stdio: Annotated[bool, typer.Option("--stdio", hidden=True)] = True,  # many editors pass it
) -> None:
    """Serve an editor, by the Language Server Protocol on standard input and output."""
    from pavedsl.lsp.server import server

    # pygls closes its stream at the end, so it gets one of its own.
    server.start_io(stdout=os.fdopen(os.dup(sys.stdout.fileno()), "wb"))
    raise typer.Exit(0 if server.was_shut_down else 1)
