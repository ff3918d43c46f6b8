import os
from pathlib import Path

import pytest

from pavedsl.cli.main import run
from tests.helpers import Outcome


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, which no repository or git setting reaches."""
    for name in [name for name in os.environ if name.startswith("GIT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path.parent))
    monkeypatch.setenv("PAVEDSL_DEBUG", "1")
    monkeypatch.chdir(tmp_path)

    def command(*arguments, **files):
        for name, text in files.items():
            Path(f"{name}.pave").write_text(text, encoding="utf-8")
        return Outcome(run(list(arguments)), *capsys.readouterr())

    return command
