"""The package as a user gets it: built into a wheel, and run away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.helpers import ROOT, SPECS


def test_wheel_holds_all_that_a_solve_needs(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    shutil.copy(SPECS / "aashto_rigid.pave", tmp_path)
    script = "import pavedsl.cli.main as m; assert 'site' in m.__file__; m.main()"
    done = subprocess.run(
        [sys.executable, "-c", script, "solve", "aashto_rigid.pave", "--json"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        check=True,
    )
    beta = json.loads(done.stdout)["designs"][0]["limits"][0]["beta"]
    assert beta == pytest.approx(1.9248, abs=5e-5)
