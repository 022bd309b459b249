"""The encoder and the decoder a frame at a time: tracking, key frames, ceilings and packets."""

import numpy as np
import pytest

import codec
from codec import EncoderFeedback, LiveCall, Packing, SubbandCodec
from codec.subband.encoding import tracking
from tests.codec.subband.clips import are_equal, carphone, errors, generated, psnr

PICTURE = {"prediction": "picture", "leak": 1}
CELLS = Packing()
RTP = Packing(1160, lambda sizes, layers: float(np.sum(sizes + 40)), packets=True)


def call(clip, keys, live, feedback_at, packing=CELLS, rehearsal=None):
    encoder = codec.make_encoder(clip, SubbandCodec(**keys), packing, live, rehearsal)
    frames = []
    for number, frame in enumerate(clip):
        frames.append(encoder.encode(frame, feedback_at(number, frames)))
    return encoder.coded_clip(), frames


def lossy_reports(lost, delay, *, wrongly=(), final_delay=None):
    """Frame n's losses are told with frame n + delay, and false ones taken back a frame later."""

    def numbers(frames, number, marks):
        if number < 0:
            return []
        first = sum(len(frame.payloads) for frame in frames[:number])
        return [n for n in range(first, first + len(frames[number].payloads)) if marks(number, n)]

    def feedback_at(number, frames):
        def mistaken(frame, n):
            return frame in wrongly and not lost(frame, n)

        told = number - delay
        return EncoderFeedback(
            lost=numbers(frames, told, lost) + numbers(frames, told, mistaken),
            recovered=numbers(frames, told - 1, mistaken),
            final_before=number - (final_delay or delay),
        )

    return feedback_at


def received_mse(clip, coded, lost):
    kept = np.array([not lost(frame, n) for n, frame in enumerate(coded.captured)])
    assert not kept.all()
    decoded = codec.decode(coded.setup, coded.payloads.select(kept))
    return errors(codec.as_shown(coded.setup.settings, clip), decoded)


def test_a_copy_of_a_decoder_goes_on_by_itself_as_the_whole_clip_is_decoded():
    clip = carphone(8, 3)
    coded = codec.encode(clip, SubbandCodec(**PICTURE))
    kept = np.random.default_rng(1).random(len(coded.payloads)) > 0.2
    parts = [coded.payloads.select(kept & (coded.frame == n)) for n in range(8)]
    decoder = codec.make_decoder(coded.setup)
    opening = [decoder.decode(part) for part in parts[:4]]
    copy = decoder.copy()
    decoder.decode(coded.payloads)
    whole = codec.decode(coded.setup, coded.payloads.select(kept))
    assert are_equal(opening + [copy.decode(part) for part in parts[4:]], whole)


@pytest.mark.parametrize(
    "keys",
    [
        {"leak": 1, "motion": {"bands": "own_coarse"}},
        PICTURE | {"intra_period": 4},
        PICTURE | {"leak": "adaptive", "expected_loss": 0.2},
        PICTURE | {"layering": "single", "refresh": 3},
        {"preset": "efficient", "leak": 1, "control": {"kind": "step"}},
        {"preset": "efficient", "leak": "adaptive", "expected_loss": 0.2},
        PICTURE | {"layering": "requantisation", "base_leak": 0.95, "leak": 0.8},
        PICTURE | {"control": {"kind": "cbr", "rate": 80_000, "buffer_frames": 0}},
        PICTURE | {"resolution": "half", "control": {"kind": "step"}},
        {"residual": {"kind": "pursuit"}, "control": {"kind": "step", "step": 30}},
        {"residual": {"kind": "object", "padding": "mean"}},
    ],
)
def test_tracking_makes_both_ends_identical_a_round_trip_after_the_last_loss(keys):
    clip = generated("pan", (96, 64), 11)

    def lost(frame, number):
        return frame == 2 or (frame <= 5 and number % 3 == 1)

    coded, _ = call(clip, keys, LiveCall(track=True), lossy_reports(lost, 2, wrongly=[3]))
    mse = received_mse(clip, coded, lost)
    assert mse[7:] == pytest.approx(coded.mse[7:], rel=1e-12)
    assert (mse[2:6] != coded.mse[2:6]).all()


@pytest.mark.parametrize(("delay", "final_delay"), [(7, 7), (1, 9)])
def test_tracking_is_exact_beyond_the_states_that_it_keeps(monkeypatch, delay, final_delay):
    monkeypatch.setattr(tracking, "_KEPT_BYTES", 0)
    clip = generated("pan", (96, 64), 20)

    def lost(frame, number):
        return frame in (1, 2, 6, 11) and number % 2

    reports = lossy_reports(lost, delay, final_delay=final_delay)
    coded, _ = call(clip, PICTURE, LiveCall(track=True), reports, RTP)
    assert received_mse(clip, coded, lost)[18:] == pytest.approx(coded.mse[18:], rel=1e-12)


def test_a_key_frame_comes_when_asked_for_and_ends_the_damage():
    clip = carphone(8, 3)
    coded, frames = call(
        clip, PICTURE, LiveCall(key_frames=True), lambda n, _: EncoderFeedback(key_frame=n == 5)
    )
    assert "".join(frame.type for frame in frames) == "IPPPPIPP"
    mse = received_mse(clip, coded, lambda frame, _: frame == 2)
    assert mse[4] > 2 * coded.mse[4]
    assert mse[5:] == pytest.approx(coded.mse[5:])


@pytest.mark.parametrize(
    "control",
    [
        {"kind": "distortion", "psnr": 40},
        {"kind": "step", "step": 8},
        {"kind": "cbr", "rate": 500_000},
    ],
)
def test_a_ceiling_holds_from_the_next_frame_and_quality_returns_when_it_lifts(control):
    clip, keys, live = (
        carphone(60, 1, True),
        PICTURE | {"control": control},
        LiveCall(most_rate_bps=4e6),
    )
    ceilings = {0: 4e6, 10: 120e3, 45: 4e6}
    coded, _ = call(clip, keys, live, lambda n, _: EncoderFeedback(ceiling_bps=ceilings.get(n)))
    free = codec.encode(clip, SubbandCodec(**keys), live=live)
    rates = np.bincount(coded.frame, minlength=60) * 424 * float(clip.format.fps)
    assert rates[11:45].mean() == pytest.approx(120e3, rel=0.05)
    assert rates[11:45].max() < 1.35 * 120e3
    assert np.array_equal(coded.mse[:10], free.mse[:10])
    assert psnr(coded.mse[54:].mean()) == pytest.approx(psnr(free.mse[54:].mean()), abs=0.7)
    assert errors(clip, codec.decode(coded.setup, coded.payloads)) == pytest.approx(coded.mse)


def test_frames_are_skipped_under_a_ceiling_of_less_than_a_cell_a_frame():
    clip, live = carphone(60, 1, True), LiveCall(most_rate_bps=1e6)
    coded, frames = call(clip, PICTURE, live, lambda *_: EncoderFeedback(ceiling_bps=10e3))
    assert coded.chosen["skipped_frames"] == sum(not frame.type for frame in frames) > 12
    assert len(coded.payloads) * 424 / 2 == pytest.approx(10e3, rel=0.15)


def test_a_live_mean_rate_pays_for_repairs_and_retransmissions():
    clip, keys = carphone(40, 3, True), PICTURE | {"control": {"kind": "mean_rate", "rate": 160e3}}
    rehearsal = codec.encode(clip, SubbandCodec(**keys), live=LiveCall())
    quiet, _ = call(clip, keys, LiveCall(), lambda *_: EncoderFeedback(), CELLS, rehearsal)
    assert list(quiet.payloads) == list(rehearsal.payloads)

    def troubled(number, _):
        return EncoderFeedback(key_frame=number == 9, resent_bytes=300)

    coded, _ = call(clip, keys, LiveCall(), troubled, CELLS, rehearsal)
    assert (len(coded.payloads) * 53 + 40 * 300) * 8 / 4 == pytest.approx(160e3, rel=0.02)


def test_a_lost_packet_blurs_the_whole_picture_a_little():
    clip, keys = carphone(1, 1, True), PICTURE | {"control": {"kind": "step", "step": 6}}
    coded, cells = (codec.encode(clip, SubbandCodec(**keys), way) for way in (RTP, CELLS))
    assert 0.8 * 1160 < coded.payloads.sizes[-1] <= coded.payloads.sizes.max() <= 1160
    assert len(coded.payloads.data) < 0.97 * len(cells.payloads.data)
    kept = np.arange(len(coded.payloads)) != len(coded.payloads) - 2
    ((whole,),), ((blurred,),) = (
        codec.decode(coded.setup, payloads)
        for payloads in (coded.payloads, coded.payloads.select(kept))
    )
    damage = np.square(whole - blurred.astype(float))
    assert (damage.reshape(3, -1).mean(axis=1) > damage.mean() / 4).all()
    assert (damage.T.reshape(2, -1).mean(axis=1) > damage.mean() / 4).all()
    assert psnr(damage.mean()) > 28


@pytest.mark.parametrize(
    ("keys", "live"),
    [({"kind": "h264"}, LiveCall(track=True)), ({"kind": "stream"}, LiveCall(most_rate_bps=1e6))],
)
def test_feedback_that_a_codec_cannot_use_is_refused(keys, live):
    with pytest.raises(codec.CodecInputError, match=r"feedback\.(repair|rate): "):
        codec.check_live(SubbandCodec().model_copy(update=keys), live)


@pytest.mark.parametrize("control", [{"kind": "cbr", "rate": 300_000}, {"kind": "distortion"}])
def test_coding_resumes_after_a_ceiling_of_zero(control):
    def outage(number, _):
        return EncoderFeedback(ceiling_bps=0 if 3 <= number < 8 else 1e6, resent_bytes=100)

    keys, live = PICTURE | {"control": control}, LiveCall(most_rate_bps=1e6)
    _, frames = call(generated("pan", (96, 64), 14), keys, live, outage, RTP)
    assert not any(frame.type for frame in frames[3:8])
    assert all(frame.type for frame in frames[10:])
