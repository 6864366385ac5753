import json
from typing import NamedTuple

import pytest

from polarshape_cli.main import execute


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = execute([str(word) for word in words])
        return Outcome(status, *capsys.readouterr())

    return run
