import csv
import json
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

import pytest

from pavedsl.cli.main import run


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def rows(self):
        names = [column["name"] for column in self.json["columns"]]
        return [dict(zip(names, row, strict=True)) for row in self.json["rows"]]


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
