import csv
from pathlib import Path
from textwrap import dedent

import pytest

from pavedsl.cli.main import run
from tests.helpers import Outcome


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, after writing `a.pave` and `t.csv` if they are given."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PAVEDSL_DEBUG", "1")

    def command(*arguments, spec=None, table=None):
        for name, text in (("a.pave", spec), ("t.csv", table)):
            if text is not None:
                Path(name).write_bytes(text if isinstance(text, bytes) else dedent(text).encode())
        return Outcome(run(list(map(str, arguments))), *capsys.readouterr())

    return command


def read_csv(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
