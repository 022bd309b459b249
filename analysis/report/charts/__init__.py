"""Choose what to plot for a study. Each chart is plain data until `analysis.plots` draws it."""

from analysis.plots.chart import Chart
from analysis.report.charts.flows import flow_charts
from analysis.report.charts.frames import frame_charts
from analysis.report.charts.queues import queue_charts
from analysis.report.charts.sweeps import sweep_charts
from analysis.report.study import Study


def choose_charts(study: Study) -> dict[str, list[Chart]]:
    """The charts of each section of the page."""
    return {
        "sweep": list(sweep_charts(study)) if study.dimensions else [],
        "frames": list(frame_charts(study)) if study.folder.has_video else [],
        "network": [*flow_charts(study), *queue_charts(study)],
    }
