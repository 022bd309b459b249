"""Tables that other programs write, and the columns, units and frame rates that they imply."""

import shutil
import subprocess

import numpy as np
import pytest

import scenarios
from netsim.files import (
    LossPatternFile,
    TraceFile,
    read_cell_list,
    read_link_trace,
    read_loss_pattern,
    read_text,
    read_trace,
)
from netsim.settings import NetworkInputError


@pytest.fixture
def save(tmp_path):
    def write(content, encoding="utf-8"):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(content, encoding)
        return path

    return write


def trace_of(path, **keys):
    trace = read_trace(TraceFile(file=path, **keys))
    return trace.frame_bytes.tolist(), trace.fps


WIRESHARK = '"No.","Time","Source","Destination","Protocol","Length","Info"\n'
AT_25_FPS = {
    "units in the header": ("frame,time_ms,type,size_bytes\n0,0,I,900\n1,40,P,80\n", {}),
    "another order": ("Size (B);Note;Time (s)\n900;first one;0\n80;;0,04\n", {}),
    "names with spaces": (
        "Frame No.  Frametype  Time[ms]  Length [byte]\n------\n1\tI\t0\t900\n2\tP\t40\t80\n",
        {},
    ),
    "a commented header": ("# time [us] size [bits]\n0 7200\n40000 640\n", {}),
    "a header without units": ("frame,time,type,size\n0,0,I,7200\n1,40,P,640\n", {}),
    "another language": ("Bild;Zeit [s];Typ;Größe [Byte]\n0;0;I;900\n1;0,04;P;80\n", {}),
    "pandas": (",time_s,kB\n0,0.0,0.9\n1,0.04,0.08\n", {}),
    "a title that is no header": ("# Frame size of a film\n1 I 900 1 0\n2 P 80 1 0.04\n", {}),
    "named in order": (
        "1 I 0 900\n2 P 40 80\n",
        {"columns": ["frame", "type", "time_ms", "bytes"]},
    ),
    "named by place": (
        "a,b,c\n7,900,0\n7,80,40\n",
        {"columns": {"size_bytes": 2, "time_ms": "c"}},
    ),
    "time and length": ("0.00 900\n0.04 80\n", {"unit": "bytes"}),
    "x264": (
        " EncodeOrder, FrameType, POC, AverageQP, FrameSize, Y PSNR\n"
        "   0, I,   0, 22.00, 900, 41.20\n   1, P,   2, 25.00, 80, 40.10\n",
        {"fps": 25},
    ),
    "x265": (
        "Encode Order, Type, POC, QP, Bits, List 0, 4x4, Total frame time (ms)\n"
        "0, I-SLICE,  0, 31.25,  7200, -, 38.46%, 3.1\n"
        "1, b-SLICE,  1, 33.56,  640, 0 2 , 0.00%, 1\n"
        '\nSummary\nCommand, FPS, Bitrate\n"--csv a.csv", 420.32, 21.67\n',
        {"fps": 25},
    ),
    "wireshark": (
        WIRESHARK + '"1","0.000000","10.0.0.1","10.0.0.2","RTP","900","PT=96, Seq=1; #1"\n'
        '"2","0.040000","10.0.0.1","10.0.0.2","RTP","80","PT=96, Seq=2, Mark"\n',
        {},
    ),
}


@pytest.mark.parametrize("layout", AT_25_FPS)
def test_a_layout_is_read(save, layout):
    text, keys = AT_25_FPS[layout]
    assert trace_of(save(text), **keys) == ([900, 80], 25)


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    if not shutil.which("ffprobe"):
        pytest.skip("needs ffprobe")
    path = tmp_path_factory.mktemp("film") / "film.mp4"
    sources = "-f lavfi -i testsrc=s=64x64:r=25:d=0.6 -f lavfi -i sine=d=0.5 -bf 2"
    subprocess.run(["ffmpeg", "-v", "error", *sources.split(), path], check=True)
    return path


def ffprobe(film, options):
    return subprocess.check_output(["ffprobe", "-v", "error", *options.split(), film], text=True)


@pytest.mark.parametrize(
    "options",
    [
        "-select_streams v -show_entries frame=pts_time,pkt_size,pict_type -of csv",
        "-select_streams v -show_entries frame=key_frame,pts_time,pkt_size,pict_type -of csv=p=0",
        "-select_streams v -show_entries packet=pts_time,dts_time,size,flags -of csv=p=0",
        "-show_entries frame=media_type,pts_time,pkt_size,pict_type -of csv=nk=0",
        "-show_packets -of csv",
        "-show_packets -of compact",
        "-show_frames -of csv",
    ],
)
def test_ffprobe_is_read_without_its_audio(save, film, options):
    sizes = ffprobe(film, "-select_streams v -show_entries packet=size -of csv=p=0").split()
    frame_bytes, fps = trace_of(save(ffprobe(film, options)))
    assert (sorted(frame_bytes), fps) == (sorted(map(int, sizes)), 25)


def capture(times_s, size):
    rows = (f'"{n}","{t:.6f}","a","b","UDP","{size}","Len=1"\n' for n, t in enumerate(times_s))
    return WIRESHARK + "".join(rows)


def test_a_capture_gives_frames_as_a_trace_and_packets_as_a_list(save):
    times_s = [frame / 25 + packet / 1e4 for frame in range(20) for packet in range(1 + frame % 3)]
    path = save(capture(times_s, 1000))
    assert trace_of(path) == ([1000 * (1 + frame % 3) for frame in range(20)], 25)
    packets = read_cell_list(path)
    assert packets.sent_ps / 1e12 == pytest.approx(times_s)
    assert set(packets.size_bytes) == {1000}


def test_a_capture_without_frames_keeps_its_rate(save):
    times_s = np.sort(np.random.default_rng(1).uniform(0, 10, 2000))
    frame_bytes, fps = trace_of(save(capture(times_s, 500)))
    assert np.mean(frame_bytes) * fps == pytest.approx(2000 * 500 / 10, rel=0.01)


STEADY = np.arange(48) / 25
CODING_ORDER = STEADY[np.arange(48).reshape(-1, 3)[:, [2, 0, 1]].ravel()]
LEAVING_TOGETHER = np.repeat(STEADY[::3], 3)


@pytest.mark.parametrize("times", [STEADY[:4], STEADY, CODING_ORDER, LEAVING_TOGETHER])
@pytest.mark.parametrize("shift_s", [0, 0.5, 10, 9000, -5])
def test_jumps_and_restarts_do_not_bend_the_frame_rate(save, times, shift_s):
    later = times + (times.max() + shift_s if shift_s > 0 else shift_s)
    rows = (f"{n} P 100 1 {t + 6:.4f}\n" for n, t in enumerate([*times, *later]))
    assert trace_of(save("".join(rows)))[1] == 25


def test_a_first_row_with_more_text_than_the_others_is_data(save):
    cells = read_cell_list(save("time_ms,clp,flow,note\n0,0,video,start\n1,0,video,\n2,1,video,\n"))
    assert cells.clp.tolist() == [0, 0, 1]
    assert cells.size_bytes is None


def test_the_columns_of_a_cell_list_can_be_named(save):
    cells = read_cell_list(
        save("a 1 2.5 900\nb 0 3 40\n"), ["skip", "clp", "time_ms", "size_bytes"]
    )
    assert cells.sent_ps.tolist() == [25 * 10**8, 3 * 10**9]
    assert (cells.clp.tolist(), cells.size_bytes.tolist()) == ([1, 0], [900, 40])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (["tme_ms", "bytes"], "'tme_ms' is no name"),
        (["bits", "bytes"], "second size"),
        (["frame", "time_ms"], "names no size"),
        ({"bytes": "Length"}, "no header .* has 'Length'"),
        ({"bytes": 3}, "found 2 columns where 3"),
    ],
)
def test_wrong_column_names_are_refused(save, columns, message):
    with pytest.raises(NetworkInputError, match=message):
        trace_of(save("0 900\n40 80\n"), columns=columns)


def test_named_columns_reach_a_scenario(save):
    source = {"kind": "trace", "file": str(save("1 I 0 4800\n2 P 40 4800\n")), "phase": "0 s"}
    source["columns"] = ["frame", "type", "time_ms", "size_bytes"]
    network = {"duration": "4 s", "hops": [{"rate": "10 Mbit/s", "traffic": [source]}]}
    load = scenarios.load({"network": network}).run().runs["load"][0]
    assert load == pytest.approx(100 * 424 * 25 / 10e6)


@pytest.mark.parametrize(
    "text", ["0,00\n1,00\n", "0.0 1.0", '"0,000";"1,000"', "0.0e+00\n1.0e+00", "1 = lost\n01"]
)
def test_a_pattern_may_be_saved_as_decimals(save, text):
    assert read_loss_pattern(LossPatternFile(file=save(text))).tolist() == [False, True]


@pytest.mark.parametrize(
    ("words", "code_page"),
    [("フレーム", "cp932"), ("帧大小", "gbk"), ("프레임 크기", "cp949"), ("畫面大小", "cp950")],
)
def test_an_east_asian_code_page_is_named(save, words, code_page):
    with pytest.raises(NetworkInputError, match=r":2: .*East Asian.*UTF-8"):
        read_text(save(f"seed: 1\nname: {words}\n", code_page))


def test_western_words_are_not_taken_for_it(save):
    assert read_text(save("éléments Größe’s", "cp1252")) == "éléments Größe’s"


def test_a_header_gives_a_link_its_units(save):
    link = read_link_trace(save("Throughput (kB/s),Time (ms)\n0,1000\n125,1500\n"))
    assert (link.times_ps.tolist(), link.rates_bps[1]) == ([0, 5 * 10**11], 1e6)


def test_public_link_traces(data):
    lte = read_link_trace(data / "links/ATT-LTE-driving-2016.down")
    assert (len(lte.times_ps), lte.times_ps[-1]) == (45_604, 120_002 * 10**9)
    bus = read_link_trace(data / "links/norway_bus_1")
    mean_bps = bus.rates_bps[1:] @ np.diff(bus.times_ps) / bus.times_ps[-1]
    assert mean_bps == pytest.approx(2.9116e6, rel=1e-4)
