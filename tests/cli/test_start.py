"""What happens before the command line has loaded."""

import subprocess
import sys

from tests.helpers import SPECS


def _started(prelude):
    script = f"import sys\n{prelude}\nimport pavedsl.__main__"
    command = [sys.executable, "-c", script, "check", SPECS / "slab_fracture.pave"]
    outcome = subprocess.run(command, capture_output=True, text=True, check=False)
    return outcome.returncode, outcome.stderr


def test_ctrl_c_while_loading_gives_no_traceback():
    prelude = """
def interrupt(event, arguments):
    if event == "import" and arguments[0] == "typer":
        raise KeyboardInterrupt
sys.addaudithook(interrupt)"""
    assert _started(prelude) == (130, "")


def test_closed_streams_are_no_fault():
    assert _started("sys.stdout = sys.stderr = None") == (0, "")
