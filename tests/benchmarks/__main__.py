"""Run the benchmarks: `python -m tests.benchmarks [NAME…]`.

Each `bench_NAME.py` has a `measure()` that yields figures.
"""

import subprocess
import sys
from pathlib import Path

from tests.benchmarks.harness import ROOT

known = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)
failed = False
for name in sys.argv[1:] or known:
    if name not in known:
        sys.exit(f"no benchmark named {name}; there are: {', '.join(known)}")
    print(f"\n{name}", flush=True)
    # A process each: a child's peak memory starts from that of its parent.
    script = f"from tests.benchmarks.bench_{name} import measure\nfor f in measure(): print(' ', f)"
    failed |= subprocess.run([sys.executable, "-u", "-c", script], cwd=ROOT).returncode != 0
sys.exit(failed)
