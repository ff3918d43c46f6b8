"""The commands' outputs and exit statuses."""

import json
import os
import subprocess
import sys

import pytest

from pavedsl.cli.main import run
from tests.helpers import SPECS, spec

SLAB = str(SPECS / "slab_fracture.pave")
COMMAND = [sys.executable, "-m", "pavedsl"]


@pytest.fixture
def pavedsl(capsys):
    def command(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return command


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ([], 0),
        (["--set", "reliability=99.99%"], 3),
        (["--set", "reliability=95"], 1),
        (["--set", "= ="], 1),
        (["--method", "guess"], 2),
        (["--design", "other"], 2),
        (["--units", "metric"], 2),
        (["--top", "0"], 2),
        (["--samples", "-5"], 2),
        (["--seed", "x"], 2),
        (["--frobnicate"], 2),
    ],
)
def test_exit_status(pavedsl, options, status):
    found, out, err = pavedsl("solve", SLAB, *options)
    assert found == status
    assert (bool(out), bool(err)) == (status in (0, 3), status in (1, 2))
    assert "internal" not in err


def test_json_is_strict_and_the_same_from_any_folder(pavedsl, monkeypatch):
    _, first, _ = pavedsl("solve", SPECS / "mopac.pave", "--json")
    monkeypatch.chdir(SPECS)
    assert pavedsl("solve", "mopac.pave", "--json") == (0, first, "")
    result = json.loads(first, parse_constant=pytest.fail)
    assert result["schema"] == 1 and str(SPECS) not in first
    design = result["designs"][0]
    assert list(design)[:7] == [
        "name",
        "status",
        "choices",
        "values",
        "limits",
        "alternatives",
        "warnings",
    ]
    assert design["choices"]["surface.thickness"] == {"value": 2.0, "unit": "in"}


def test_report_fits_a_screen_and_has_no_colour_in_a_pipe(pavedsl):
    _, out, err = pavedsl("solve", SPECS / "mopac.pave", "--design", "mopac")
    assert len(out.splitlines()) <= 26 and "\x1b" not in out + err
    assert all(words in out for words in ("14.5 in", "3.368 USD/yd^2", "95.26%", "█"))
    assert "cross-check" in err


def test_check_shows_the_line_and_a_hint(pavedsl, tmp_path):
    (tmp_path / "deep").mkdir()
    (tmp_path / "deep" / "road.pave").write_text(spec("aashto_flexible").replace("30 ksi", "30 in"))
    status, out, _ = pavedsl("check", tmp_path)
    assert status == 1
    assert "error[wrong-dimension]: base.modulus must be a pressure, but this is a length" in out
    assert "20 |     modulus = 30 in\n   |               ^^^^^ try psi, ksi or MPa" in out
    (found,) = json.loads(pavedsl("check", tmp_path, "--json")[1])["diagnostics"]
    assert (found["severity"], found["line"], found["column"]) == ("error", 20, 15)


@pytest.mark.parametrize("command", ["check", "solve"])
@pytest.mark.parametrize("content", [None, b"\x00\x01\x02\xff" * 50, b"design d { x = \x1b[2J }"])
def test_what_is_no_spec_gets_an_error(pavedsl, tmp_path, command, content):
    if content:
        (tmp_path / "road.pave").write_bytes(content)
    status, out, err = pavedsl(command, tmp_path / "road.pave")
    assert status == 1 and "road.pave" in out + err
    assert "internal" not in err and "\x1b" not in out + err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spec_as_people_save_it(pavedsl, tmp_path, encoding):
    text = spec("aashto_flexible").replace("yd^3", "yd³").replace(" ksi", "\u00a0ksi")
    (tmp_path / "aashto_flexible.pave").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    saved = pavedsl("solve", tmp_path / "aashto_flexible.pave", "--json")
    assert saved == pavedsl("solve", SPECS / "aashto_flexible.pave", "--json")


def test_check_never_loads_jax():
    script = (
        "import pavedsl, sys; assert pavedsl.check(sys.argv[1]).ok and 'jax' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, SPECS], check=True)


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "check", SLAB], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.stderr == b"" and done.returncode != 0


@pytest.mark.skipif(
    not os.access("/dev/full", os.W_OK), reason="needs a device that is always full"
)
def test_a_full_disk_is_an_error():
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = subprocess.run([*COMMAND, "check", SLAB], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 1 and b"No space" in done.stderr and b"Traceback" not in done.stderr


def test_bars_survive_an_ascii_terminal():
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run(
        [*COMMAND, "solve", SLAB], capture_output=True, env=environment, check=True
    )
    assert b"####" in done.stdout
