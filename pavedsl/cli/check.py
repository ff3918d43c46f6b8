"""`pavedsl check`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pavedsl.cli import common
from pavedsl.report.diagnostics import render_all, tally
from pavedsl.report.text import Style


def check(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="Specs, or folders of them.", readable=False),
    ],
    as_json: common.Json = False,
) -> None:
    """Find the errors and the doubtful values in specs, without solving them."""
    from pavedsl import api

    result = api.check(*paths)
    if as_json:
        common.print_json(result.to_json())
    else:
        sys.stdout.write(render_all(result.diagnostics, Style.of(sys.stdout)))
        count = len(api.spec_files(paths))
        print(f"{tally(result.diagnostics)} in {count} file{'s' * (count != 1)}")
    raise typer.Exit(0 if result.ok else common.HAS_ERRORS)
