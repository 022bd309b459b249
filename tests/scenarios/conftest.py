import textwrap
from typing import NamedTuple

import pytest

from scenarios.commands import main


class Ended(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def atmvideo(capsys, tmp_path, monkeypatch):
    """Run the command in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        return Ended(end.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    """Save a scenario's text, and give its path."""

    def save(text, name="study.yaml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return save


@pytest.fixture
def tables():
    """The bytes of each CSV file of a result folder."""

    def read(folder):
        files = {path.name: path.read_bytes() for path in folder.glob("*.csv")}
        assert "runs.csv" in files
        return files

    return read


@pytest.fixture
def small():
    """A scenario with video and loss that takes a few milliseconds a run."""
    return {
        "video": {"source": "synthetic:scene", "size": "64x48", "frames": 8},
        "codec": {"control": {"kind": "step", "step": 8}},
        "network": {"hops": [{"loss": {"kind": "bernoulli", "rate": 0.1, "cells": "low"}}]},
    }


@pytest.fixture
def queue():
    """A network-only scenario: M/D/1/5 at load 0.8."""
    hop = {"rate": "10 Mbit/s", "buffer": 5, "traffic": [{"kind": "poisson", "load": 0.8}]}
    return {"network": {"duration": "1 s", "hops": [hop]}}
