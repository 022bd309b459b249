import pytest

HOP = "network:\n  hops:\n    - buffer: 10\n      "


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("seed: 1\nreplicatons: 3", ["study.yaml:2", "did you mean 'replications'"]),
        ("video: {}\ncodec:\n  leek: 0.9", ["study.yaml:3", "codec.leek", "did you mean 'leak'"]),
        (HOP + "bufer: 3", ["study.yaml:4", "network.hops.0.bufer", "did you mean 'buffer'"]),
        (HOP + "rate: 2 ms", ["study.yaml:4", "'2 ms' is not a rate", "2 Mbit/s"]),
        (HOP + "rate: 2 MB/s", ["study.yaml:4", "bits or bytes"]),
        (HOP + "delay: 5", ["study.yaml:4", "with a unit"]),
        (HOP + "discard: {kind: treshold}", ["study.yaml:4", "did you mean 'threshold'"]),
        (HOP + "traffic: [{load: 0.5}]", ["study.yaml:4", "add a kind", "poisson"]),
        (HOP + "threshold: 5", ["study.yaml:4", "network.hops.0.discard.threshold"]),
        (HOP + "traffic: [{kind: cells, file: no.csv}]", ["study.yaml:4", "no file", "no.csv"]),
        ("video:\n  source: gone.y4m", ["study.yaml:2", "video.source", "gone.y4m"]),
        ("video: {}\ncodec:\n  control: {step: 8}", ["study.yaml:3", "set kind: step"]),
        ("video: {}\ncodec:\n  control:\n    kind: step\n    step: -1", ["study.yaml:5", "-1"]),
        ("video: {}\ncodec:\n  leak: 1.5", ["study.yaml:3", "codec.leak", "1.5"]),
        ("video: {}\ntransport:\n  pacing: brust", ["study.yaml:3", "did you mean 'burst'"]),
        ("video: {}\nsweep:\n  codec.leek: [1]", ["study.yaml:3", "did you mean 'leak'"]),
        ("video: {}\nsweep:\n  codec.leak:\n  - 1\n  - 7", ["study.yaml:5", "codec.leak", "7"]),
        ("sweep:\n  seed: 3", ["study.yaml:2", "should be a list"]),
        ("sweep:\n  seed: {from: 1, to: 3}", ["study.yaml:2", "step or a count"]),
        ("sweep:\n  network.hops.3.buffer: [1]", ["study.yaml:2", "has no entry 3"]),
        ("sweep:\n  replications: [1, 2]", ["study.yaml:2", "whole study"]),
        ("variants:\n  a:\n    network.playot: 1 s", ["study.yaml:3", "did you mean 'playout'"]),
        ("replications: {until: psnr}", ["study.yaml:1", "no psnr without a video"]),
        ("video: {}\nflows:\n  - {name: a}\n  - {name: a}", ["study.yaml:4", "'a' is taken"]),
        ("video: {}\ncodec: {kind: h264}\ntransport:\n  aal: raw", ["study.yaml:4", "aal5"]),
        ("video: clip.y4m", ["study.yaml:1", "there is no file"]),
        (HOP + "loss: 5", ["study.yaml:4", "write 5% or 0.05"]),
        ("seed: 1\nloss: bernouli", ["study.yaml:2", "{kind: bernoulli, ...}"]),
        ("loss: 1%\n" + HOP + "loss: 2%", ["study.yaml:1", "keep one"]),
        ("video: {}\ncodec: {leak: 90}", ["write 90% or 0.9"]),
        ("video: {}\ncodec: {leak: [0.5, 0.9]}", ["sweep: {codec.leak: [0.5, 0.9]}"]),
        ("video: {}\ncodec: {leak: {from: 0, to: 2, count: 3}}", ["sweep: {codec.leak: {from"]),
        (HOP + "delay: [1 ms, 2 ms]", ["sweep: {network.hops.0.delay: [1 ms, 2 ms]}"]),
        ("video: {}\ncodec: {control: {kind: cbr, rate: 300}}", ["like 300 kbit/s"]),
        (HOP + "delay: 1ms,2ms", ["sweep: {network.hops.0.delay: [1ms, 2ms]}"]),
        (HOP + "rate: 1,500 kbit/s", ["decimals or thousands"]),
        (HOP + "rate: 2", ["like 2 Mbit/s"]),
        ("video: {frames: 10 s}", ["use video.duration"]),
        ("video: {}\ncodec: {refresh: 2 s}", ["does not count in s", "frames"]),
        (HOP + "traffic: {kind: poisson}", ["study.yaml:4", "with a dash"]),
        ("network:\n  hops: []", ["study.yaml:2", "1 at least"]),
        ("video: {}\ncodec: {control: {psnr: 36 dB}}", ["study.yaml:2", "leave out the unit"]),
        ("video: {}\nsweep:\n  codec:\n    leak: [1]", ["study.yaml:4", "write 'codec.leak'"]),
        ("- 1\n- 2", ["study.yaml:1", "holds no keys"]),
    ],
)
def test_bad_input_exits_with_2_before_any_work(atmvideo, write, tmp_path, text, expected):
    ended = atmvideo("run", write(text))
    assert ended.status == 2
    assert [part for part in expected if part not in ended.err] == [], ended.err
    assert ended.out == ""
    assert not (tmp_path / "results").exists()


def test_a_fault_in_set_is_blamed_on_the_option(atmvideo):
    ended = atmvideo("check", "congestion", "--set", "network.hops.0.bufer=5")
    assert ended.status == 2
    assert "--set network.hops.0.bufer=5" in ended.err
    assert "did you mean 'buffer'" in ended.err


def test_an_unknown_scenario_gets_the_nearest_name(atmvideo):
    for command in ("run", "show"):
        ended = atmvideo(command, "leak_sweep")
        assert (ended.status, "did you mean 'leak-sweep'" in ended.err) == (2, True)
