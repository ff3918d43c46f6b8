"""What a user waits for, as multiples of `python -c "import jax"`."""

import tempfile
from pathlib import Path

from tests.benchmarks.harness import IMPORT_JAX, PAVEDSL, ROOT, Figure, ratio, run

MOPAC, STAGED = "specs/mopac.pave", "specs/mopac_staged.pave"


def measure():
    with tempfile.TemporaryDirectory() as cache:
        checking, _ = ratio([*PAVEDSL, "check", MOPAC], cache=cache)
        yield Figure("check mopac.pave", checking, "x import jax", at_most=0.5)
        cold, memory = ratio([*PAVEDSL, "solve", MOPAC], repeats=3)
        yield Figure("solve mopac.pave, cold", cold, "x import jax", at_most=6)
        yield Figure("solve mopac.pave, peak memory", memory, "MB", at_most=1000)
        warm, _ = ratio([*PAVEDSL, "solve", MOPAC], cache=cache)
        yield Figure("solve mopac.pave, warm", warm, "x import jax", at_most=2)

        edited, ratios = Path(cache, "edited.pave"), []
        for step in (1, 2, 3):
            edited.write_text((ROOT / MOPAC).read_text().replace("6_894_000", f"6_{step}00_000"))
            ratios.append(run([*PAVEDSL, "solve", edited], cache).seconds / run(IMPORT_JAX).seconds)
        yield Figure("solve after an edited number", sorted(ratios)[1], "x import jax", at_most=2)

        staged, memory = ratio([*PAVEDSL, "solve", STAGED], cache=cache, repeats=3)
        yield Figure("solve mopac_staged.pave, warm", staged, "x import jax", at_most=3)
        yield Figure("solve mopac_staged.pave, peak memory", memory, "MB", at_most=1000)
