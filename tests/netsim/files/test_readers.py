import re
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsim.files import (
    LossPatternFile,
    TraceFile,
    read_cell_list,
    read_link_trace,
    read_loss_pattern,
    read_text,
    read_trace,
    write_asu_trace,
    write_evalvid_trace,
)
from netsim.settings import NetworkInputError


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / f"données {len(list(tmp_path.iterdir()))}.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def trace_of(path, **keys):
    trace = read_trace(TraceFile(file=path, **keys))
    return trace.frame_bytes.tolist(), trace.fps


def cells_of(path):
    cells = read_cell_list(path)
    return cells.sent_ps.tolist(), cells.clp.tolist()


def pattern_of(path, **keys):
    return read_loss_pattern(LossPatternFile(file=path, **keys)).tolist()


def link_of(path):
    link = read_link_trace(path)
    rates = None if link.rates_bps is None else link.rates_bps.tolist()
    return (link.times_ps / 1e9).tolist(), rates


SAMPLES = {
    "trace with a header": (
        trace_of,
        "type bytes time_ms\nI 900 0.0\nP 80 40.0\n",
        ([900, 80], 25),
    ),
    "mahimahi": (link_of, "0\n7\n7\n12\n", ([0, 7, 7, 12], None)),
    "link rates": (link_of, "0.0 4.5\n0.5 0.25\n2.5 3.0\n", ([0, 500, 2500], [4.5e6, 0.25e6, 3e6])),
    "asu verbose": (
        trace_of,
        "0 0.0 IDR 8000 40.5\n2 80.0 P 1601 39.25\n1 40.0 B 136 38.5\n",
        ([1000, 201, 17], 25),
    ),
    "asu terse": (trace_of, "8000 40.5\n1600 39.25\n136 38.5\n", ([1000, 200, 17], 30)),
    "evalvid": (
        trace_of,
        "1 H 7296 8 0.067\n2 P 721 1 0.167\n3 B 26 1 0.267\n",
        ([7296, 721, 26], 10),
    ),
    "sizes": (lambda path: trace_of(path, unit="cells", fps=25), "3\n0\n2\n", ([144, 0, 96], 25)),
    "cells": (
        cells_of,
        "time_ms clp\n0 1\n1.5 0\n1.5 1\n",
        ([0, 15 * 10**8, 15 * 10**8], [1, 0, 1]),
    ),
    "pattern": (pattern_of, "0 1\n1 0\n", [False, True, True, False]),
}

WAYS_TO_SAVE = {
    "plain": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: f"Séquence d'été\n{text}".encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "commas": lambda text: text.replace(" ", ","),
    "commas and spaces": lambda text: text.replace(" ", ", "),
    "aligned": lambda text: text.replace(" ", "    ").replace("\n", " \n  "),
    "semicolons and decimal commas": lambda text: text.replace(" ", ";").replace(".", ","),
    "spaces and decimal commas": lambda text: text.replace(".", ","),
    "quoted decimal commas": lambda text: re.sub(
        r"\S+", lambda field: f'"{field[0]}"', text.replace(".", ",")
    ).replace(" ", ","),
    "empty rows and columns": lambda text: text.replace(" ", ";").replace("\n", ";;\n;;;\n"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "no last newline": str.rstrip,
    "title": lambda text: f"Star Wars 4, exported 2024-05-01\n\n{text}",
    "remarks": lambda text: "# made by hand\n" + text.replace("\n", "  # checked\n# more\n"),
    "upper case": str.upper,
    "lower case": str.lower,
}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_a_file_reads_the_same_however_it_was_saved(save, way):
    for name, (read, text, expected) in SAMPLES.items():
        assert read(save(WAYS_TO_SAVE[way](text))) == expected, name


@pytest.mark.parametrize(
    ("name", "frames", "total_bytes", "fps"),
    [
        ("starWars4_verbose", 53_997, 366_311_082, 30),
        ("starWars4_terse", 53_997, 366_311_082, 30),
        ("terminator2_verbose", 17_998, 2_145_584_836, 30),
        ("st_highway_cif.st", 2_000, 573_234, 30),
        ("st_football.st", 260, 1_336_744, 30),
        ("st_akiyo_cif_h264_300_18", 300, 649_536, 30),
    ],
)
def test_public_traces(data, name, frames, total_bytes, fps):
    sizes, rate = trace_of(data / "traces" / name)
    assert (len(sizes), sum(sizes)) == (frames, total_bytes)
    assert rate == pytest.approx(fps, rel=0.02)


def test_public_sizes_and_loss_patterns(data):
    sizes, _ = trace_of(data / "traces/videoVBR.txt", unit="bytes")
    assert (len(sizes), sum(sizes)) == (1000, 122_746)
    for name, percent in {"3": 3.25, "5": 5.54, "10": 11.38, "20": 20.68}.items():
        lost = pattern_of(data / f"loss/error_plr_{name}")
        assert 100 * np.mean(lost) == pytest.approx(percent, abs=0.006)


def bytes_of(path):
    return trace_of(path, unit="bytes")


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (trace_of, "170\n169\n", r"set `unit`"),
        (trace_of, "1 170\n2 169\n3 12\n", r":1: .*set `format`"),
        (trace_of, "1 17.5\n2 16.5\n3 12.5\n", r":1: .*set `format`"),
        (trace_of, "1 I 9 1 0.0\n\n2 P 9x 1 0.1\n3 P 9 1 0.2\n", r":3: the size '9x'"),
        (trace_of, "x I 9 1 0.0\n2 P 9 1 0.1\n3 P 9 1 0.2\n", r":1: the frame 'x'"),
        (trace_of, "1 I 9 1 0.0\n2 P 9 1 0.1\n3 P 9", r":3: found 3 columns"),
        (trace_of, "1 I 9 1 0.0\n2 Q 9 1 0.1\n", r":2: 'Q' is not a frame type"),
        (trace_of, "1 I 9 1 0\n2 P 9 1 0\n", r"set `fps`"),
        (bytes_of, "17O\n169\n", r":1: the size '17O'"),
        (bytes_of, "NaN\n169\n", r":1: the size 'NaN'"),
        (bytes_of, "170\n#DIV/0!\n169\n", r":2: the size '#DIV/0!'"),
        (cells_of, "time_ps,clp\nabout 5,0\n6,1\n", r":2: .*'about 5'"),
        (cells_of, "time_ps,clp,note\n,0,a\n6,1,b\n", r":2: the time in picoseconds ''"),
        (trace_of, "type,bytes\nI,about 900\nP,80\n", r":2: .*'about 900'"),
        (bytes_of, "170\n-3\n", r":2: .*negative"),
        (bytes_of, "170\nnan\n", r":2: .*not a number"),
        (bytes_of, "170\n1.5\n", r":2: .*not a whole number"),
        (bytes_of, "170\n12\n1,000\n", r":3: .*decimals or thousands"),
        (bytes_of, "170\n1e30\n", r":2: .*past the limit"),
        (bytes_of, "0\n0\n", r"every frame is empty"),
        (bytes_of, "", r"no rows"),
        (bytes_of, b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x02\x03abcdefghijklmno", r"not plain text"),
        (cells_of, "time,clp\n1,0\n", r":1: .*with its unit"),
        (cells_of, "time_ps,priority\n1,0\n", r":1: .*and a clp"),
        (cells_of, "when,what\n1,0\n", r":1: .*time_ps,clp"),
        (cells_of, "time_ps,clp\n5,0\n4,0\n", r":3: .*sort"),
        (cells_of, "time_ps,clp\n5,2\n", r":2: .*0 or 1"),
        (cells_of, "time_ps,clp\n5,0\n6\n", r":3: found 1 columns"),
        (cells_of, "time_s,clp\n0,1,0\n", r":2: .*decimal commas"),
        (cells_of, "time_s,clp\n1e9,0\n", r":2: .*past the limit"),
        (pattern_of, "0010\n0120\n", r":2: character 3 is '2'"),
        (pattern_of, "00x10\n", r":1: character 3"),
        (pattern_of, "NaN\n0\n1\n", r":1: character 1 is 'N'"),
        (pattern_of, "0\n#N/A\n1\n", r":2: character 1"),
        (pattern_of, "0,start of the call\n1\n", r":1: character 3"),
        (pattern_of, "0,0\n1,0\n", r":1: .*decimal comma, or two cells"),
        (pattern_of, "0.0\n0.1\n", r":2: character 2"),
        (bytes_of, "170 first frame\n169\n12\n", r":1: found 3 columns"),
        (bytes_of, "frame,size_bits\n0,800\n", r":1: .*does not count bytes"),
        (trace_of, "1 I 0 4800\n2 P 40 4800\n", r":1: .*`columns: "),
        (link_of, "5\n4\n", r":2: .*sort"),
        (link_of, "5\n6.5\n", r":2: .*whole number"),
        (link_of, "0\n0\n", r"covers no time"),
        (link_of, "0 5\n1 0\n", r"never sends"),
        (link_of, "0 5\n1 -2\n", r":2: .*negative"),
        (link_of, "0 5\n1 4000000\n", r":2: .*Mbit/s"),
        (link_of, "0 5 1\n1 4 1\n", r":1: .*time_s and rate_mbps"),
        (link_of, "time (s),rate (packets/s)\n0,5\n1,4\n", r":1: the unit"),
        (pattern_of, "only a title\n", r"no pattern"),
    ],
)
def test_a_bad_or_ambiguous_file_is_refused_with_the_place_and_the_remedy(
    save, read, content, message
):
    path = save(content)
    with pytest.raises(NetworkInputError, match=message) as refusal:
        read(path)
    assert str(refusal.value).startswith(str(path))


def test_settings_settle_what_the_file_does_not(save):
    assert trace_of(save("8 40\n16 41\n"), format="asu_terse", fps=12.5) == ([1, 2], 12.5)
    assert pattern_of(save("011"), lost=0) == [True, False, False]


def test_cell_columns_go_by_name_and_times_are_exact(save):
    cells = read_cell_list(save("Note;CLP;Ends PDU;Time (ps)\na b;1;0;900000000000000001\n"))
    assert (cells.sent_ps[0], cells.clp[0], cells.ends_pdu[0]) == (900000000000000001, 1, False)
    grouped = "time_ns;clp\n1.500,25;0\n1 600;0\n1,700.5;0\n1.000.000;0\n"
    assert cells_of(save(grouped))[0] == [1_500_250, 1_600_000, 1_700_500, 10**9]
    assert cells_of(save("7,1\n1.5E+3,0\n")) == ([7, 1500], [1, 0])


def test_a_changed_file_is_read_again(save):
    path = save("01")
    assert pattern_of(path) == [False, True]
    path.write_text("110")
    assert pattern_of(path) == [True, True, False]


def test_missing_and_oversized_files_are_refused(save, tmp_path):
    with pytest.raises(NetworkInputError, match="cannot be read"):
        cells_of(tmp_path / "absent.csv")
    with pytest.raises(NetworkInputError, match="limit of 3 bytes"):
        read_text(save("0101"), max_bytes=3)


@given(st.text('019.,;e-"# \t\nIP²٣', max_size=60))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.mktemp("fuzz") / "input"
    path.write_text(text, "utf-8")
    for read in (bytes_of, cells_of, pattern_of, link_of):
        with suppress(NetworkInputError):
            assert len(read(path)) > 0


def test_exported_traces_have_the_published_columns_and_read_back(tmp_path):
    sizes, fps = [7296, 721, 0], Fraction(30000, 1001)
    write_evalvid_trace(tmp_path / "st", sizes, fps, "IPB")
    write_asu_trace(tmp_path / "asu", sizes, fps, [40, 39.5, 38])
    assert (tmp_path / "st").read_text().startswith("1\tI\t7296\t8\t0.000000\n2\tP\t721\t1\t0.0333")
    assert "\n1\t33.36667\tP\t5768\t39.500\t" in (tmp_path / "asu").read_text()
    assert trace_of(tmp_path / "st") == trace_of(tmp_path / "asu") == (sizes, fps)


def test_an_exported_verbose_trace_is_in_coding_order_with_display_times(tmp_path):
    write_asu_trace(tmp_path / "asu", [90, 50, 10], Fraction(25), [40, 38, 39], "IPB", [0, 2, 1])
    rows = [line.split()[:5] for line in (tmp_path / "asu").read_text().splitlines()[2:]]
    assert rows == [["2", "80.00000", "P", "400", "39.000"], ["1", "40.00000", "B", "80", "38.000"]]
    assert trace_of(tmp_path / "asu") == ([90, 50, 10], 25)


def test_a_stray_byte_in_utf8_is_refused_with_its_line(save):
    with pytest.raises(NetworkInputError, match=":3: the byte 0xe9 is not UTF-8"):
        read_text(save("# café\n1\n".encode() + b"# \xe9t\n"))


def test_a_thousands_separator_is_not_taken_for_disorder(save):
    with pytest.raises(NetworkInputError, match=r":3: the ',' in the time 1,000 could mark"):
        cells_of(save("time_ms;clp\n999;0\n1,000;0\n"))
    with pytest.raises(NetworkInputError, match=":3: the time is earlier"):
        cells_of(save("time_ms;clp\n1,250;0\n1,000;0\n"))
