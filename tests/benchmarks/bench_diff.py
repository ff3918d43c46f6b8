"""A warm diff of two revisions of mopac.pave, against one warm solve."""

import subprocess
import tempfile
from pathlib import Path

from tests.benchmarks.harness import PAVEDSL, ROOT, Figure, ratio

EDITS = {"6_894_000": "9_000_000", "normal(0.26,": "normal(0.25,", "4.40 USD": "5.10 USD"}


def measure():
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as cache:
        git = ["git", "-C", folder, "-c", "user.name=A", "-c", "user.email=a@example.org"]
        subprocess.run([*git, "init", "-q"], check=True)
        text = (ROOT / "specs/mopac.pave").read_text(encoding="utf-8")
        for edits in ({}, EDITS):
            for old, new in edits.items():
                assert old in text
                text = text.replace(old, new)
            Path(folder, "mopac.pave").write_text(text, encoding="utf-8")
            subprocess.run([*git, "add", "mopac.pave"], check=True)
            subprocess.run([*git, "commit", "-qm", "Edit"], check=True)
        diff = [*PAVEDSL, "diff", "HEAD~1:mopac.pave", "HEAD:mopac.pave"]
        times, _ = ratio(diff, [*PAVEDSL, "solve", "mopac.pave"], cache, cwd=folder)
    yield Figure("warm diff of two revisions of mopac.pave", times, "x warm solve", at_most=1.5)
