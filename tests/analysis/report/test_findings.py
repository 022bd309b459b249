import pandas as pd
import pytest
from scipy import stats

from analysis.report.findings import findings
from analysis.report.findings.ranking import difference
from analysis.report.folder import ResultTables
from analysis.report.results import StudyResults
from tests.analysis.report.made_up import write_folder

LEAK, LOAD = "codec.leak", "network.hops.0.traffic.0.load"


def study_of(path):
    return StudyResults(ResultTables.open(path))


def said(path, sweep, table, **options):
    """The findings, for PSNR values given by swept value and replication."""
    replications = len(next(iter(table.values())))
    write_folder(path, sweep, lambda v, r: {"psnr": table[v][r]}, replications=replications)
    return " ".join(findings(study_of(path)))


def test_the_best_value_is_named_with_its_interval_and_its_lead(tmp_path):
    table = {0: [30, 30.1, 30.2], 0.9: [33, 33.1, 33.2], 1: [32, 32.1, 32.2]}
    text = said(tmp_path, {LEAK: list(table)}, table)
    assert "highest at leak 0.9, 33.10 ± 0.25 dB, and lowest at leak 0, 30.10 ± 0.25 dB" in text
    assert "leads leak 1 by 1.00" in text


def test_a_lead_within_the_noise_is_not_claimed(tmp_path):
    table = {0: [20, 20, 20], 0.8: [33.3, 32.7, 33.0], 0.9: [32.8, 33.4, 33.1]}
    text = said(tmp_path, {LEAK: list(table)}, table)
    assert "not clearly ahead of leak 0.8" in text
    assert "leads" not in text


def test_noise_alone_gives_no_winner(tmp_path):
    table = {0.8: [33.3, 32.7, 33.0], 0.9: [32.8, 33.4, 33.1]}
    assert "No leak setting is clearly best" in said(tmp_path, {LEAK: list(table)}, table)


def test_shared_luck_cancels_as_in_a_paired_t_test(tmp_path):
    table = {0.8: [30, 33, 36, 31], 0.9: [30.5, 33.6, 36.4, 31.5]}
    assert "clearly" not in said(tmp_path, {LEAK: list(table)}, table)
    expected = stats.ttest_rel(table[0.9], table[0.8]).confidence_interval()
    assert difference(study_of(tmp_path), 1, 0)[1:] == pytest.approx(tuple(expected))


def test_single_runs_are_owned_up_to(tmp_path):
    text = said(tmp_path, {LEAK: [0, 1]}, {0: [30], 1: [31]})
    assert "ran once" in text
    assert "±" not in text


def test_load_has_a_trend_and_no_best_value(tmp_path):
    table = {0.9: [30, 30.1, 30.2], 0.5: [35, 35.1, 35.3]}
    text = said(tmp_path, {LOAD: list(table)}, table)
    assert "falls from 35.13 ± 0.38 dB at traffic load 0.5 to 30.10" in text
    assert "best" not in text


def test_a_win_at_a_higher_rate_says_so(tmp_path):
    rates = {"a": 100, "b": 300}
    write_folder(
        tmp_path,
        {"variant": list(rates)},
        lambda v, r: {"psnr": rates[v] / 9, "wire_kbps": rates[v]},
    )
    assert "from 100 to 300 kbit/s; the best takes 300" in findings(study_of(tmp_path))[0]


def test_a_choice_is_judged_at_each_load(tmp_path):
    def result(variant, load, replication):
        return {"psnr": {"frail": 40 - 10 * load, "tough": 34}[variant] + replication / 10}

    write_folder(tmp_path, {"variant": ["frail", "tough"], LOAD: [0.1, 0.3, 0.6, 0.9]}, result)
    assert (
        "Of the 4 settings of traffic load, “frail” is clearly best in 2 and “tough” in 1; "
        "the rest are too close to call."
    ) in findings(study_of(tmp_path))


def test_no_loss_is_a_bound_and_theory_is_held_to_the_intervals(tmp_path):
    def result(buffer, replication):
        clr = {5: 0.1, 10: 0.01, 40: 0}[buffer] * (0.99 + replication / 100)
        return {"clr": clr, "theory_clr": {5: 0.1, 10: 0.02, 40: 1e-9}[buffer], "theory": "M/D/1/K"}

    write_folder(tmp_path, {"network.hops.0.buffer": [5, 10, 40]}, result)
    text = " ".join(findings(study_of(tmp_path)))
    assert "no loss (below 10⁻⁵)" in text
    assert "Theory (M/D/1/K) lies within the 95% interval for 1 of the 2" in text
    assert "With no loss, 1 more cannot test it" in text


def test_the_drift_models_error_and_the_chosen_leaks_are_stated(tmp_path):
    result = {"psnr": 33, "psnr_model": 33.251, "leak_HL1": 0.5, "leak_HL2": 0.875}
    text = " ".join(findings(study_of(write_folder(tmp_path, {}, lambda r: result))))
    assert "within 0.26 dB" in text
    assert "HL1 0.50, HL2 0.88" in text


def test_after_one_outage_each_leak_has_its_time_to_recover(tmp_path):
    write_folder(tmp_path, {LEAK: [0.5, 1]}, lambda *_: {"psnr": 33}, replications=1, frames=20)
    frames = pd.read_csv(tmp_path / "frames.csv")
    frames["lost_low"] = frames["frame"].isin([4, 5]).astype(int)
    damaged = frames["frame"].between(4, 8) | ((frames["run"] == 1) & (frames["frame"] > 4))
    frames["psnr"] = frames["psnr_coded"] - 5 * damaged
    frames.to_csv(tmp_path / "frames.csv", index=False)
    assert (
        "All loss falls between 0.4 and 0.6 s. The picture is back within 1 dB of the coded one "
        "after 0.3 s for leak 0.5. It is not back by the end of the clip for leak 1."
    ) in findings(study_of(tmp_path))


def test_a_search_opens_with_its_answers(tmp_path):
    key = "network.hops.0.rate"
    sweep = {"variant": ["cbr", "vbr"], key: [1e6, 1.5e6, 2e6]}
    write_folder(tmp_path, sweep, lambda v, rate, r: {"psnr": rate / 5e4}, units={key: "bit/s"})
    asked = {"key": key, "find": "smallest", "condition": "PSNR ≥ 33 dB", "confidence": 0.9}
    answers = {"variant": ["cbr", "vbr"], **asked, "value": [None, 2e6], "note": ""}
    pd.DataFrame(answers).to_csv(tmp_path / "search.csv", index=False)
    assert findings(study_of(tmp_path))[0] == (
        "The smallest link rate that gives received PSNR ≥ 33 dB, with 90% confidence, is "
        "none in the range searched for cbr and 2 Mbit/s for vbr."
    )
