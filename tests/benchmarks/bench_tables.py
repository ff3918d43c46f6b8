"""Reading a million rows of six columns, and turning five of them into numbers."""

import sys
import tempfile
from pathlib import Path
from random import Random

from tests.benchmarks.harness import Figure, run

ROWS = 1_000_000
SCRIPT = """
import pathlib, sys
from pavedsl.data import read_table
table = read_table(pathlib.Path(sys.argv[1]).read_bytes(), "rows.csv")
for column in table.columns[1:]:
    table.numbers(column)
"""


def measure():
    for name, marks in (("decimal points", {}), ("decimal commas", str.maketrans(",.", ";,"))):
        with tempfile.TemporaryDirectory() as folder:
            path, uniform = Path(folder, "rows.csv"), Random(0).uniform
            with path.open("w") as file:
                file.write("section,a [in],b [in],c [ksi],d [ksi],e\n".translate(marks))
                for i in range(ROWS):
                    cells = ",".join(f"{uniform(1, 10**k):.2f}" for k in (1, 1, 2, 3, 6))
                    file.write(f"S{i},{cells}\n".translate(marks))
            result = run([sys.executable, "-c", SCRIPT, str(path)])
        yield Figure(f"a million rows, {name}", result.seconds, "s")
        yield Figure(f"a million rows, {name}: memory", result.megabytes, "MB", at_most=1000)
