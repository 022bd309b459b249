"""Choose what to plot for a study. Each chart is plain data until `analysis.plots` draws it."""

from analysis.plots.chart import Chart
from analysis.report.charts.flows import flow_charts
from analysis.report.charts.frames import compared_in_time, frame_charts
from analysis.report.charts.queues import queue_charts
from analysis.report.charts.sweeps import sweep_charts
from analysis.report.outage import find_outage
from analysis.report.results import StudyResults


def choose_charts(study: StudyResults) -> dict[str, list[Chart]]:
    """The charts of each section of the page."""
    sweep = list(sweep_charts(study)) if study.dimensions else []
    if study.frames and len(study.compared_runs) > 1:
        # After a single outage, the course in time is the answer, so it comes first.
        sweep.insert(0 if find_outage(study) else len(sweep), compared_in_time(study))
    return {
        "sweep": sweep,
        "frames": list(frame_charts(study)) if study.folder.has_video else [],
        "network": [*flow_charts(study), *queue_charts(study)],
    }
