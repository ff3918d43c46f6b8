"""A survey's backcalculation: the F25 file in PAVEDSL_SURVEY, or else 252 made-up drops."""

import os
import tempfile
from pathlib import Path

from tests.benchmarks.harness import PAVEDSL, ROOT, Figure, ratio

SPEC = """
design road {
  layer asphalt { thickness = 200 mm; modulus = choose(500 MPa .. 30000 MPa); poisson = 0.35 }
  layer base { thickness = 300 mm; modulus = choose(20 MPa .. 20000 MPa); poisson = 0.35 }
  layer subgrade { modulus = choose(20 MPa .. 600 MPa); poisson = 0.4 }
  load plate { force = 50 kN; radius = 150 mm }
}
"""


def measure():
    real = os.environ.get("PAVEDSL_SURVEY")
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as cache:
        header, *drops = (ROOT / "specs/overlay/survey.csv").read_text().splitlines()
        Path(folder, "survey.csv").write_text("\n".join([header, *(drops * 11)[:252]]))
        Path(folder, "road.pave").write_text(SPEC)
        survey = str(Path(real).resolve()) if real else "survey.csv"
        command = [*PAVEDSL, "backcalc", "road.pave", survey, "--out", "moduli.csv"]
        times, _ = ratio(command, cache=cache, repeats=3, cwd=folder)
    name = Path(real).name if real else "252 made-up drops"
    yield Figure(f"warm backcalc of {name}", times, "x import jax", at_most=5)
