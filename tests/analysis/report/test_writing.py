import json
import pickle
import shutil

import pytest

from analysis.report import ReportInputError, write_report
from analysis.report.folder import ResultTables
from analysis.report.page import player
from analysis.report.results import StudyResults
from tests.analysis.report.made_up import write_folder


@pytest.fixture
def folder(tmp_path):
    sweep = {"network.hops.0.buffer": [5, 10]}
    return write_folder(tmp_path / "study", sweep, lambda k, r: {"clr": 0.1 / k + r / 1000})


def test_further_formats_are_drawn_through_the_given_map(folder):
    def as_a_pool(function, items):
        return [pickle.loads(pickle.dumps(function))(pickle.loads(pickle.dumps(i))) for i in items]

    assert write_report(folder, ("pdf", "svg"), map=as_a_pool) == folder / "report.html"
    names = sorted(file.name for file in (folder / "plots").iterdir())
    assert names == [f"loss-vs-buffer.{format}" for format in ("pdf", "png", "svg")]


def test_a_moved_folder_gives_the_same_page(folder, tmp_path):
    page = write_report(folder).read_bytes()
    shutil.rmtree(folder / "plots")
    assert write_report(folder.rename(tmp_path / "moved")).read_bytes() == page


def test_a_key_cannot_steer_a_plot_out_of_the_folder(tmp_path):
    folder = write_folder(tmp_path / "a" / "b", {"x/../../y": [1, 2]}, lambda v, r: {"clr": 0.1})
    write_report(folder)
    assert [file.parent for file in tmp_path.rglob("*.png")] == [folder / "plots"]


def rewrite(name, change):
    return lambda folder: (folder / name).write_text(change((folder / name).read_text()))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (shutil.rmtree, "does not exist"),
        (lambda folder: (folder / "manifest.json").unlink(), "not a result folder"),
        (rewrite("manifest.json", lambda _: '{"name": "a web app"}'), "states no format"),
        (rewrite("manifest.json", lambda _: json.dumps({"format": 2})), "format 2.*newer atmvideo"),
        (rewrite("manifest.json", lambda text: text[:9]), "not JSON"),
        (lambda folder: (folder / "runs.csv").unlink(), "runs.csv is missing"),
        (rewrite("runs.csv", lambda _: ""), "runs.csv is damaged"),
        (rewrite("runs.csv", lambda text: text.splitlines()[0]), "no rows"),
        (rewrite("points.csv", lambda text: text.replace(",", ";")), "points.csv is damaged"),
    ],
)
def test_a_folder_that_cannot_be_read_is_refused_with_the_reason(folder, spoil, message):
    spoil(folder)
    with pytest.raises(ReportInputError, match=message):
        write_report(folder)


def test_an_unknown_format_is_refused(folder):
    with pytest.raises(ReportInputError, match="'gif' is not a plot format; use png, pdf, svg"):
        write_report(folder, ["gif"])


def test_the_player_shares_sheets_and_drops_runs_that_do_not_fit(tmp_path, monkeypatch):
    write_folder(tmp_path, {}, lambda r: {"psnr": 30}, pictures=[0, 1, 2])
    data = player.player_data(StudyResults(ResultTables.open(tmp_path)))
    assert len({run["sheets"]["source"] for run in data["runs"]}) == 1
    monkeypatch.setattr(player, "_MOST_BYTES", len(json.dumps(data)) - 500)
    assert len(player.player_data(StudyResults(ResultTables.open(tmp_path)))["runs"]) == 2
