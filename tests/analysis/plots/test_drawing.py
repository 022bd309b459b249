import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from analysis.plots import FORMATS, plot
from analysis.plots.chart import Chart, Curves, Scale, Series
from analysis.plots.curves import BOUND_LABEL, NO_LOSS_LABEL, draw_curves, legend_entries
from analysis.plots.drawing import draw_chart
from analysis.plots.limits import values_covered
from analysis.plots.style import scientific

X = np.array([1.0, 2.0, 3.0])
LOSS = Series(
    "loss",
    X,
    np.array([1e-2, 1e-4, 0]),
    lower=np.array([9e-3, 0, 0]),
    upper=np.array([1.1e-2, 3e-4, 4e-6]),
)
LOG = Scale("Loss", log=True)


def drawn(panel):
    axes = Figure().add_subplot()
    draw_curves(axes, panel, values_covered([panel]))
    return axes


def test_no_loss_seen_is_drawn_at_its_upper_bound_and_explained():
    panel = Curves(Scale("x"), LOG, [LOSS])
    axes = drawn(panel)
    curve, bound = axes.lines
    assert np.isnan(curve.get_ydata()[2])
    assert (bound.get_marker(), bound.get_xydata().tolist()) == ("v", [[3, 4e-6]])
    assert axes.get_ylim()[0] < 4e-6
    assert list(legend_entries([panel])) == ["loss", BOUND_LABEL]


def test_an_interval_that_reaches_zero_runs_to_the_foot_of_a_log_axis():
    axes = drawn(Curves(Scale("x"), LOG, [LOSS]))
    bars = [segment[:, 1].tolist() for segment in axes.collections[0].get_segments()]
    assert bars == [[9e-3, 1.1e-2], [axes.get_ylim()[0], 3e-4]]


def test_a_model_far_below_what_was_measured_does_not_squash_the_curve():
    model = Series("model", X, np.array([1e-2, 1e-4, 1e-40]), "model")
    assert drawn(Curves(Scale("x"), LOG, [LOSS, model])).get_ylim()[0] > 1e-9


def test_names_are_not_joined_by_a_line():
    names = Scale(ticks=["a", "b", "c"], named=True)
    axes = drawn(Curves(names, Scale("y"), [Series("", X - 1, 10 * X)]))
    assert axes.lines[0].get_linestyle() == "None"
    assert axes.lines[0].get_xdata().tolist() == [10, 20, 30]


def test_long_names_and_a_long_legend_stay_inside_the_picture(tmp_path):
    names = Scale(ticks=["W" * 20, "b", "c"], named=True)
    series = [Series(f"{'a long label ' * 3}{i}", X - 1, X + i, colour=i) for i in range(8)]
    draw_chart(tmp_path, ["png"], Chart("c", "", "", [Curves(names, Scale("y"), series)]))
    pixels = np.asarray(Image.open(tmp_path / "c.png").convert("L"))
    assert min(edge.min() for edge in (pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1])) == 255


def test_text_stays_text_whatever_the_users_own_settings(tmp_path):
    label = r"_a $\nonsense$ <b> 視"
    with mpl.rc_context({"text.usetex": True}):
        chart = Chart("c", "", "", [Curves(Scale(label), LOG, [Series(label, X, X)], label)])
        draw_chart(tmp_path, ["svg"], chart)
        assert mpl.rcParams["text.usetex"]
    assert (tmp_path / "c.svg").read_text("utf-8").count(r"_a $\nonsense$ &lt;b&gt; 視") == 3


def test_a_free_plot_is_written_in_each_format_with_one_legend(tmp_path):
    with plot(tmp_path / "new" / "p", 1, 2, formats=FORMATS) as panels:
        for panel in panels:
            panel.semilogy(X, 1e-4**X, label="ours")
    starts = [(tmp_path / "new" / f"p.{format}").read_bytes()[:4] for format in FORMATS]
    assert starts == [b"\x89PNG", b"%PDF", b"<?xm"]
    assert [text.get_text() for text in panels[0].figure.legends[0].texts] == ["ours"]
    assert "10⁻⁸" in (tmp_path / "new" / "p.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("value", "text"), [(1e-3, "10⁻³"), (3.24e-12, "3.2×10⁻¹²"), (9.99e-5, "10⁻⁴"), (2, "2")]
)
def test_powers_of_ten(value, text):
    assert scientific(value) == text


def test_no_loss_without_a_bound_sits_on_the_axis():
    series = Series("loss", X, LOSS.y, lower=LOSS.lower, upper=np.array([0.02, 3e-4, np.nan]))
    panel = Curves(Scale("x"), LOG, [series])
    axes = drawn(panel)
    assert axes.lines[1].get_xydata().tolist() == [[3, axes.get_ylim()[0]]]
    assert list(legend_entries([panel])) == ["loss", NO_LOSS_LABEL]


def test_a_wide_interval_leaves_the_values_nearly_half_of_the_axis():
    y = np.array([30.0, 32.0, 34.0])
    low, high = drawn(
        Curves(Scale("x"), Scale("y"), [Series("", X, y, lower=y - 30, upper=y + 60)])
    ).get_ylim()
    assert np.ptp(y) / (high - low) > 0.44


def test_only_markers_that_coincide_are_moved_apart():
    series = [Series("a", X, X), Series("b", X, np.array([1.0, 3.0, 3.0]), colour=1)]
    axes = drawn(Curves(Scale("x"), Scale("y"), series))
    one, other = (axes.transData.transform(line.get_xydata()) for line in axes.lines)
    assert np.abs(one - other).max(axis=1).min() > 9
    assert [line.get_xdata()[1] for line in axes.lines] == [2, 2]
