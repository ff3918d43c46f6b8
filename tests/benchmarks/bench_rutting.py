"""`pavedsl solve` of the rutting example, beside the time that JAX takes to import."""

import tempfile

from tests.benchmarks.harness import PAVEDSL, Figure, ratio, run

SOLVE = [*PAVEDSL, "solve", "specs/rutting.pave"]


def measure():
    yield Figure("rutting, cold", ratio(SOLVE, repeats=3)[0], "x import jax", at_most=10)
    with tempfile.TemporaryDirectory() as cache:
        yield Figure("rutting, warm", ratio(SOLVE, cache=cache)[0], "x import jax", at_most=2.5)
        million = run([*SOLVE, "--method", "mc", "--samples", "1000000"], cache)
    yield Figure("rutting, a million samples", million.seconds, "s")
    yield Figure("rutting, a million samples: memory", million.megabytes, "MB", at_most=1000)
