"""The page in headless Chromium, opened as a local file."""

import shutil

import pytest

from analysis.report import write_report
from tests.analysis.report.made_up import change_frames, write_folder

MARKUP = "</script><b id=bold>$5 & $6"
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PIXEL = "canvas => [...canvas.getContext('2d').getImageData(8, 8, 1, 1).data]"


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("there is no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The page alone, away from its folder."""
    folder = write_folder(
        tmp_path_factory.mktemp("study"),
        {"variant": [MARKUP, "'=plain"]},
        lambda variant, replication: {"psnr": 30 + (variant == MARKUP)},
        replications=1,
        name=MARKUP,
        notes=[f"{MARKUP} was converted from 10 bits."],
        pictures=[0, 1],
    )
    change_frames(folder, retransmitted=[0, 0, 3, *[0] * 9] * 2, repair=[*[""] * 11, "track"] * 2)
    (folder / "failures.csv").write_text(f"run,error\n2,{MARKUP}\n")
    (folder / "scenario.yaml").write_text(f"name: {MARKUP}\n")
    return write_report(folder).rename(tmp_path_factory.mktemp("mail") / "report.html")


@pytest.fixture
def page(browser, report):
    page = browser.new_page(offline=True)
    errors, requests = [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    yield page
    page.close()
    assert not errors
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]


def greys(page):
    return [page.locator(f"#view-{view}").evaluate(PIXEL)[0] for view in ("source", "received")]


def cursors(page):
    return page.locator(".cursor").evaluate_all("all => all.map(c => +c.getAttribute('x1'))")


def test_the_page_is_whole_and_text_stays_text(page):
    assert page.locator("#bold").count() == 0
    assert page.inner_text("h1") == MARKUP
    findings = page.inner_text("#findings")
    assert f"31.00 dB for {MARKUP}, against 30.00 dB for =plain" in findings
    assert "1 of 3 runs failed" in findings
    assert f"{MARKUP} was converted from 10 bits." in findings
    assert MARKUP in page.inner_text("#failures")
    widths = page.locator("img").evaluate_all("all => all.map(image => image.naturalWidth)")
    assert len(widths) >= 5
    assert min(widths) > 1000


def test_the_slider_moves_the_pictures_and_both_cursors(page):
    assert "Frame 11 " in page.inner_text("#readout")  # the worst
    at_end = cursors(page)
    page.fill("#slider", "4")
    assert "Frame 4 at 0.40 s: 30.60 dB" in page.inner_text("#readout")
    assert greys(page) == pytest.approx([40, 45], abs=2)
    assert cursors(page)[0] == cursors(page)[1] < at_end[0]


def test_the_map_is_coloured_only_where_something_was_lost(page):
    for frame, is_lost in (("4", False), ("5", True)):
        page.fill("#slider", frame)
        red, _, blue, _ = page.locator("#view-lost").evaluate(PIXEL)
        assert (blue > red + 50) == is_lost


def test_a_click_on_a_plot_moves_the_slider_and_another_run_keeps_the_frame(page):
    plot = page.locator("#loss-plot")
    plot.click(position={"x": plot.bounding_box()["width"] * (0.07 + 0.92 * 3 / 11), "y": 20})
    assert page.input_value("#slider") == "3"
    page.select_option("#run", index=1)
    assert greys(page) == pytest.approx([30, 55], abs=2)


def test_play_runs_through_the_frames(page):
    page.click("#play")
    page.wait_for_function("document.getElementById('slider').value < 11")
    assert page.inner_text("#play") == "Pause"


def test_retransmissions_and_repairs_are_marked(page):
    assert "Repaired by tracking." in page.inner_text("#readout")
    page.fill("#slider", "2")
    assert "Sent again: 3." in page.inner_text("#readout")
    for mark in ("resent", "repair"):
        assert page.get_attribute(f"path.{mark}", "d").count("M") == 1


def test_the_leak_is_shown_for_a_run_that_has_a_map_of_it(page):
    assert page.is_hidden("#leak-figure")
    page.select_option("#run", index=1)
    for frame, leaks in (("4", True), ("5", False)):
        page.fill("#slider", frame)
        red, green, _, _ = page.locator("#view-leak").evaluate(PIXEL)
        assert (red > green + 50) == leaks
    assert page.is_visible("#leak-figure")
