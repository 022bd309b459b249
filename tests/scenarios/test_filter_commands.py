"""``gain``, ``design`` and filter files, as a user meets them."""

import json

import pytest

import scenarios
from scenarios.language.filter_file import read_filter

SSKF = {"h0": [-0.125, 0.25, 0.75, 0.25, -0.125], "g0": [0.5, 1, 0.5], "tolerance": 1e-6}
TINY_VIDEO = {"source": "synthetic:pan", "size": "67x50", "frames": 3}


@pytest.fixture
def command(atmvideo):
    def run(line, status=0):
        ended = atmvideo(*line.split())
        assert (ended.status or 0) == status, ended.err
        return ended.err if status else ended.out

    return run


@pytest.mark.parametrize(
    ("options", "expected_db"),
    [
        ("--filter sskf53 --levels 3 --rho 0.95", 9.423),
        ("--filter SSKF(5x3) --norms exact", 9.351),
        ("--filter sskf53 --levels 1 --source separable --dct all", 18.827),
        ("--filter dct8", 8.826),
        ("--filter 9/7", 9.472),
        ("--filter dpcm --rho 0.9", 7.212),
    ],
)
def test_gain_as_json(command, options, expected_db):
    result = json.loads(command(f"gain {options} --json"))
    assert result["gain_db"] == pytest.approx(expected_db, abs=0.005)
    assert sum(band["share"] * band["bits"] for band in result["bands"]) == pytest.approx(1)


def test_gain_states_a_near_perfect_banks_error(command):
    assert "near-perfect, error 0.00" in command("gain --filter qmf8")
    assert "Reconstruction: perfect" in command("gain --filter cdf97")


def test_gain_measures_a_clip(command):
    noise, faces = (
        json.loads(command(f"gain --filter cqf8 --source {clip} --json"))
        for clip in ("synthetic:noise", "sample:carphone")
    )
    assert noise["gain_db"] == pytest.approx(0, abs=0.05)
    assert 10 < faces["gain_db"] < faces["limit_db"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("gain --filter cdf79", "cdf97"),
        ("gain --filter D4", "db2 has 4 taps"),
        ("gain --rho 1", "below 1"),
        ("gain --rate nan", "bits a sample"),
        ("gain --source isotropik", "did you mean 'isotropic'"),
        ("gain --source sample:carphone --rho 0.9", "leave it out"),
        ("gain --filter missing.yaml", "missing.yaml"),
        ("design --taps nine", "like 9x7"),
        ("design --taps 9x5", "Try 9x3 or 9x7"),
        ("design --out bank.txt", ".yaml"),
        ("reproduce coding-gane", "did you mean coding-gain"),
        ("reproduce fig-5.7", "did you mean leak?"),
        ("reproduce table4.2", "did you mean optimal-banks?"),
        ("reproduce stills --still missing.png", "missing.png"),
    ],
)
def test_bad_input_exits_with_2(command, line, message):
    assert message in command(line, status=2)


def test_a_designed_bank_sends_video(command, tmp_path):
    designed = json.loads(command("design --taps 6x10 --starts 2 --out banks/mine.yaml --json"))
    again = json.loads(command("gain --filter banks/mine.yaml --json"))
    assert again["gain_db"] == pytest.approx(designed["gain_db"], abs=1e-9)
    assert "--overwrite" in command("design --out banks/mine.yaml", status=2)

    study = tmp_path / "banks" / "study.yaml"
    study.write_text(json.dumps({"video": TINY_VIDEO, "codec": {"filter": "mine.yaml"}}))
    assert scenarios.load(study).run().runs.psnr[0] == pytest.approx(36, abs=0.5)


def test_design_says_where_it_cannot_write(command, tmp_path):
    (tmp_path / "link.yaml").symlink_to(tmp_path / "gone" / "bank.yaml")
    assert "choose another folder" in command("design --taps 2 --out link.yaml", status=2)


def test_design_prints_a_filter_file(command, tmp_path):
    (tmp_path / "d4.yaml").write_text(command("design --taps 4 --orthogonal"), encoding="utf-8")
    assert read_filter(tmp_path / "d4.yaml")["h0"][0] == pytest.approx(0.48296, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("h0: [-0.125, 0.25, 0.75, 0.25, -0.125]\r\n\r\ng0: [0.5, 1, 0.5]\r\n", "utf-8-sig"),
        ("H0: −1/8 1/4 3/4 1/4 −1/8\nG0: [1/2, 1, 1/2]\n", "utf-16"),
        ("# café\nh0: -0,125; 0,25; 0,75; 0,25; -0,125\ng0:\t0,5\t1\t0,5\n", "cp1252"),
        ("h0:\n- -0,125\n- 0,25\n- 0,75\n- 0,25\n- -0,125\ng0: 0.5,1,0.5\n", "ascii"),
    ],
)
def test_filter_files_as_people_save_them(tmp_path, text, encoding):
    path = tmp_path / "my fïlter.yaml"
    path.write_bytes(text.encode(encoding))
    assert read_filter(path) == SSKF


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("h0: [1, 2, 1]\ng0: [1, 1, 1]\n", r"bad\.yaml.*do not reconstruct: the error is 0\.\d"),
        ("h0: [1, 1]\ngo: [1, 1]\n", r"bad\.yaml:2: go: unknown key"),
        ("h0: [1, one]\n", r"bad\.yaml:1: h0\.1: should be a number"),
        ("h0: [1, nan]\n", r"bad\.yaml:1: h0\.1"),
        ("Haar's bank\nh0: [1, 1]\n", "put # before a title"),
        ("h0: [0,5; 0,5]\n", "could be one number or two"),
        ("0.5 0.5\n", "not a filter file"),
    ],
)
def test_bad_filter_files_are_refused_before_a_scenario_runs(tmp_path, text, message):
    (tmp_path / "bad.yaml").write_text(text)
    (tmp_path / "study.yaml").write_text("video: {frames: 2}\ncodec: {filter: bad.yaml}\n")
    with pytest.raises(scenarios.ScenarioError, match=message):
        scenarios.load(tmp_path / "study.yaml").run()


def test_every_kind_of_transform_codes_video_in_both_structures():
    names = "sskf35 sskf44 katto57 cdf97 qmf16 cqf8 db3 simplified3 quincunx dct8 lot8 mlt8"
    variants = {name: {"codec.filter": name} for name in names.split()} | {
        "taps": {"codec.filter": SSKF},
        "full": {"codec.decomposition": "full"},
        "laplacian": {"codec.decomposition": "laplacian"},
        "circular": {"codec.extension": "circular"},
        "dct of all": {"codec.dct": "all"},
    }
    sweep = {"codec.prediction": ["band", "picture"]}
    runs = scenarios.load({"video": TINY_VIDEO, "variants": variants, "sweep": sweep}).run().runs
    assert len(runs) == 2 * len(variants)
    assert list(runs.psnr) == pytest.approx(list(runs.psnr_coded))
    assert runs.psnr.between(35.8, 36.6).all()
