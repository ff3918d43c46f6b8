"""From an edit to its answer: `solve --watch` against a warm solve, the editor against check."""

import os
import signal
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from tests.benchmarks.harness import PAVEDSL, ROOT, Figure, run
from tests.lsp.client import Client

TEXT = (ROOT / "specs/mopac.pave").read_text(encoding="utf-8")
EDITS = [TEXT.replace("6_894_000", f"{6_000_000 + 300_000 * i}") for i in range(9)]


def _ratios(edit, command, cache):
    """Each edit beside one run of the command, so that drift cancels."""
    pairs = []
    for text in EDITS:
        start = time.perf_counter()
        edit(text)
        pairs.append((time.perf_counter() - start, run(command, cache).seconds))
    return statistics.median(a / b for a, b in pairs), statistics.median(a for a, _ in pairs)


def measure():
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as cache:
        path = Path(folder, "mopac.pave")
        path.write_text(TEXT, encoding="utf-8")
        solve, environment = [*PAVEDSL, "solve", path], {**os.environ, "PAVEDSL_CACHE": cache}
        run(solve, cache)
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        with subprocess.Popen([*solve, "--watch"], env=environment, cwd=ROOT, **pipes) as watch:

            def wait():
                next(line for line in watch.stderr if line.startswith(b"Watching"))

            def save(text):
                path.write_text(text, encoding="utf-8")
                wait()

            try:
                wait()
                share, seconds = _ratios(save, solve, cache)
            finally:
                watch.send_signal(signal.SIGTERM)
        yield Figure("--watch update of mopac.pave", share, "x warm solve", at_most=0.1)
        yield Figure("  from the save to the last line", 1000 * seconds, "ms")

        client, uri = Client(), path.as_uri()
        client.open(uri, TEXT)
        share, seconds = _ratios(lambda x: client.change(uri, x), [*PAVEDSL, "check", path], cache)
        client.close()
        yield Figure("editor diagnostics of mopac.pave", share, "x check", at_most=0.1)
        yield Figure("  from the keystroke to the answer", 1000 * seconds, "ms")
