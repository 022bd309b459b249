"""A scenario means the same however an editor saved it or a person typed it."""

import pytest

from scenarios.language.draft import Draft
from scenarios.language.plan import Plan

TEXT = """\
name: Café
video:
  source: synthetic:scene
codec:
  leak: 0.8
network:
  hops:
  - rate: 2 Mbit/s
    delay: 10 ms
    loss: {kind: bernoulli, rate: 0.01, cells: low}
"""


def read(folder, content):
    path = folder / "un scénario.yaml"
    path.write_bytes(content)
    plan = Plan(Draft.from_file(path))
    return plan.study.name, plan.points[0].experiment


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    saved = TEXT.replace("\n", newline).encode(encoding)
    assert read(tmp_path, saved) == read(tmp_path, TEXT.encode())


@pytest.mark.parametrize(
    ("plain", "typed"),
    [
        ("  ", "\t"),
        (": ", ":\t"),
        (" Mbit", "\N{NO-BREAK SPACE}Mbit"),
        ("\n", "\n\n"),
        ("0.8", "0,8"),
        ("0.8", "80%"),
        ("codec:", "Codec:"),
        ("kind: bernoulli", "KIND: Bernoulli"),
        ("low", "LOW"),
        ("    delay:", "    discard: TAIL\n    delay:"),
        ("2 Mbit/s", "2e6"),
        ("2 Mbit/s", "2 Mb/s"),
        ("2 Mbit/s", "2000kbps"),
        ("10 ms", "10ms"),
        ("10 ms", "10000 µs"),
        ("10 ms", "0,01 s"),
        ("0.01", "1%"),
        ("0.01", "1e-2"),
        ("network:", "transport:\nnetwork:"),
    ],
)
def test_ways_of_typing(tmp_path, plain, typed):
    assert read(tmp_path, TEXT.replace(plain, typed).encode()) == read(tmp_path, TEXT.encode())
