"""Standard codecs a frame at a time: in live calls, and in RTP packets."""

import av
import numpy as np
import pytest

import codec
import scenarios
from analysis.quality import psnr
from codec import BASE, CodecInputError, Packing, VideoSettings, read_video
from codec.mean_rate import wire_rate_bps
from codec.standard import Av1Codec, H264Codec, HevcCodec, Mpeg2Codec, StreamCodec, Vp9Codec
from codec.standard.settings import ENCODED_KINDS
from codec.steps import EncoderFeedback, LiveCall

CELLS = Packing()


def carphone(frames=10, **settings):
    return read_video(VideoSettings(frames=frames, step=3, **settings))


def lumas(frames):
    return np.array([frame[0] for frame in frames])


def call(clip, settings, live, feedback, packing=CELLS):
    encoder = codec.make_encoder(clip, settings, packing, live)
    setup = encoder.setup
    frames = [encoder.encode(frame, feedback(number)) for number, frame in enumerate(clip)]
    assert encoder.flush() == []
    return setup, frames, encoder.coded_clip()


@pytest.mark.parametrize("settings", [H264Codec(b_frames=2), Mpeg2Codec(b_frames=2), Vp9Codec()])
def test_steps_give_what_the_whole_clip_functions_do(settings):
    clip = carphone()
    whole, encoder = codec.encode(clip, settings), codec.make_encoder(clip, settings)
    frames = [*filter(None, map(encoder.encode, clip)), *encoder.flush()]
    assert [payload for frame in frames for payload in frame.payloads] == list(whole.payloads)
    kept = np.random.default_rng(3).random(len(whole.payloads)) > 0.2
    decoder = codec.make_decoder(whole.setup)
    arrived = [whole.payloads.select(kept & (whole.frame == period)) for period in range(10)]
    start = [*filter(None, map(decoder.decode, arrived[:5]))]
    expected = lumas(codec.decode(whole.setup, whole.payloads.select(kept)))
    for each in (decoder.copy(), decoder):
        rest = [*filter(None, map(each.decode, arrived[5:])), *each.flush()]
        assert np.array_equal(lumas(start + rest), expected)


@pytest.mark.parametrize("kind", ENCODED_KINDS)
def test_a_live_call_waits_for_nothing_and_heals_with_a_key_frame_on_request(kind, capfd):
    settings = kind(gop=None, **({"b_frames": 2} if "b_frames" in kind.model_fields else {}))
    live = LiveCall(key_frames=True)
    setup, frames, coded = call(
        carphone(), settings, live, lambda number: EncoderFeedback(key_frame=number == 6)
    )
    assert "".join(frame.type for frame in frames) == "IPPPPPIPPP"
    decoder, nothing = codec.make_decoder(setup), codec.Payloads.from_bytes([])
    shown = lumas(decoder.decode(nothing if f.number == 2 else f.payloads) for f in frames)
    differs = (shown != lumas(codec.decode(coded.setup, coded.payloads))).any(axis=(1, 2))
    assert differs.tolist() == [False] * 2 + [True] * 4 + [False] * 4
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("control", [{"quantiser": 18}, {"kind": "cbr", "rate": 300e3}])
def test_x264_follows_a_ceiling_down_and_up(control):
    ceilings_bps = np.repeat([200e3, 80e3, 160e3], 30)
    settings = H264Codec(control={"kind": "quality"} | control, options={"preset": "veryfast"})
    _, frames, _ = call(
        carphone(None, duration=9),
        settings,
        LiveCall(most_rate_bps=300e3),
        lambda number: EncoderFeedback(ceiling_bps=ceilings_bps[number]),
    )
    sent_bps = np.array([80 * CELLS.wire_bytes(f.payloads.sizes, f.layer) for f in frames])
    shares = (sent_bps / ceilings_bps).reshape(3, 30).mean(axis=1)
    assert shares == pytest.approx([0.95] * 3, abs=0.15)


def test_a_fine_key_frame_is_coarsened_to_leave_within_a_third_of_a_second():
    settings = H264Codec(control={"kind": "quality", "quantiser": 6})
    told = EncoderFeedback(ceiling_bps=150e3)
    _, frames, _ = call(carphone(1), settings, LiveCall(most_rate_bps=1e6), lambda _: told)
    assert 0.15 < 8 * CELLS.wire_bytes(frames[0].payloads.sizes, frames[0].layer) / 150e3 < 0.34


def test_a_ceiling_above_the_codec_s_need_changes_nothing_and_one_far_below_skips_frames():
    clip, live = carphone(), LiveCall(most_rate_bps=1e7)
    *_, free = call(clip, H264Codec(), live, lambda _: EncoderFeedback(ceiling_bps=1e7))
    assert list(free.payloads) == list(codec.encode(clip, H264Codec(), CELLS, live).payloads)
    _, frames, starved = call(clip, H264Codec(), live, lambda _: EncoderFeedback(ceiling_bps=2e3))
    assert [frame.type for frame in frames].count("") > 7
    assert len(starved.mse) == 10


@pytest.mark.parametrize("kind", [H264Codec, Mpeg2Codec])
def test_a_mean_rate_pays_for_retransmissions(kind):
    settings = kind(control={"kind": "mean_rate", "rate": 160e3})
    resent = EncoderFeedback(resent_bytes=200)
    *_, coded = call(carphone(40), settings, LiveCall(), lambda _: resent)
    assert wire_rate_bps(coded, CELLS) + 16e3 == pytest.approx(160e3, rel=0.03)


@pytest.mark.parametrize("kind", [Mpeg2Codec, HevcCodec, Vp9Codec, Av1Codec])
def test_a_codec_that_cannot_follow_a_rate_is_refused(kind):
    with pytest.raises(CodecInputError, match="cannot change the rate"):
        codec.make_encoder(carphone(1), kind(), CELLS, LiveCall(most_rate_bps=1e6))


@pytest.mark.parametrize("layers", [2, 3])
def test_the_base_layer_of_vp9_decodes_alone(layers):
    coded = codec.encode(carphone(12), Vp9Codec(temporal_layers=layers, gop=7))
    base = {2: [0, 2, 4, 6, 7, 9, 11], 3: [0, 4, 7, 11]}[layers]
    assert coded.frame[coded.layer == BASE].tolist() == base
    alone = lumas(codec.decode(coded.setup, coded.payloads.select(coded.layer == BASE)))
    assert np.array_equal(alone[base], lumas(codec.decode(coded.setup, coded.payloads))[base])


def test_the_delay_of_b_frames_is_stated():
    """I0 P3 B1 B2: P3 leaves when frame 3 is captured, and B1, a period later, three late."""
    scenario = {"video": {"frames": 4, "fps": 10}, "codec": {"kind": "mpeg2", "b_frames": 2}}
    assert "would add 300 ms (3 frames)" in scenarios.load(scenario).run().manifest["notes"][-1]


@pytest.mark.parametrize("slice_bytes", [1200, "frame"])
def test_h264_packets_are_those_of_rfc_6184(slice_bytes):
    settings = H264Codec(slice_bytes=slice_bytes, protect_parameter_sets=False)
    coded = codec.encode(carphone(3), settings, Packing(300, packets=True))
    packets = [payload[coded.setup.stamp_bytes :] for payload in coded.payloads]
    assert 250 < max(map(len, packets)) <= 300
    assert {p[0] & 31 for p in packets} == ({7, 8, 28} if slice_bytes == "frame" else {7, 8, 5, 1})
    stream = b""
    for packet in packets:
        if packet[0] & 31 != 28:
            stream += b"\0\0\1" + packet
        else:
            start = b"\0\0\1" + bytes([packet[0] & 0xE0 | packet[1] & 31])
            stream += start * (packet[1] >> 7) + packet[2:]
    decoder = av.CodecContext.create("h264", "r")
    played = [f for p in decoder.parse(stream) + decoder.parse(None) for f in decoder.decode(p)]
    expected = [picture.to_ndarray()[:144] for picture in played]
    assert np.array_equal(lumas(codec.decode(coded.setup, coded.payloads)), expected)


@pytest.mark.parametrize(
    "settings", [H264Codec(slice_bytes="frame"), Vp9Codec(), StreamCodec(file="sample:carphone")]
)
def test_a_slice_that_lacks_one_packet_is_dropped_whole(settings):
    clip = read_video(VideoSettings(frames=4))
    coded = codec.encode(clip, settings, Packing(40, packets=True))
    assert psnr(coded.mse).min() > 33
    one_lost = np.arange(len(coded.frame)) != np.flatnonzero(coded.frame == 1)[1]
    partly, wholly = (coded.payloads.select(kept) for kept in (one_lost, coded.frame != 1))
    assert np.array_equal(*(lumas(codec.decode(coded.setup, p)) for p in (partly, wholly)))


@pytest.mark.parametrize(
    ("settings", "size", "message"),
    [
        (HevcCodec(), "48x48", "at least 64x16"),
        (HevcCodec(options={"me": "fastest"}), "qcif", "refuses me: fastest"),
        (Av1Codec(options={"tune": "best"}), "qcif", "refuses tune: best"),
        (Vp9Codec(options={"deadline": "now"}), "qcif", "check the values"),
    ],
)
def test_what_a_newer_encoder_cannot_do_is_refused(settings, size, message):
    with pytest.raises(CodecInputError, match=message):
        codec.check(settings, carphone(1, size=size).format)
