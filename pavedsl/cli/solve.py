"""`pavedsl solve`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pavedsl.cli import common
from pavedsl.diagnostics import in_order
from pavedsl.report import terminal
from pavedsl.report.text import Style


def solve(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The spec.", readable=False)],
    as_json: common.Json = False,
    design: common.Design = None,
    method: common.Method = None,
    seed: common.Seed = 0,
    samples: common.Samples = None,
    units: common.Units = None,
    top: Annotated[int, typer.Option(metavar="N", help="Rank the N best designs.")] = 1,
    overrides: common.Set = None,
    sobol: Annotated[bool, typer.Option("--sobol", help="Add Sobol indices.")] = False,
    halve: Annotated[
        bool, typer.Option("--halve", help="Add what halving each spread would gain and save.")
    ] = False,
    partial_factors: Annotated[
        bool, typer.Option("--partial-factors", help="Add partial safety factors for the target.")
    ] = False,
    spread: Annotated[
        bool, typer.Option("--spread", help="Add percentiles of the reported values.")
    ] = False,
) -> None:
    """Find each design's best choices, its reliability, and where its risk comes from."""
    from pavedsl import api

    solution = api.solve(
        file,
        design=design,
        method=method,
        seed=seed,
        samples=samples,
        units=units,  # type: ignore[arg-type]
        top=top,
        set=overrides or (),
        sobol=sobol,
        halve=halve,
        partial_factors=partial_factors,
        spread=spread,
    )
    if as_json:
        common.print_json(solution.to_json())
    else:
        sys.stdout.write(terminal.render(solution, Style.of(sys.stdout)))
        if warnings := in_order(w for result in solution.designs for w in result.warnings):
            sys.stdout.flush()
            print(file=sys.stderr)
            common.print_diagnostics(warnings)
    raise typer.Exit(0 if solution.ok else common.NOT_OK)
