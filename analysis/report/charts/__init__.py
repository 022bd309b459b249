"""Choose what to plot for a study. Each chart is plain data until `analysis.plots` draws it."""

from analysis.plots.chart import Chart
from analysis.report.charts.feedback import feedback_charts
from analysis.report.charts.flows import flow_charts
from analysis.report.charts.frames import compared_in_time, frame_charts
from analysis.report.charts.queues import queue_charts
from analysis.report.charts.sweeps import sweep_charts
from analysis.report.findings.outage import find_outage
from analysis.report.results import StudyResults


def choose_charts(study: StudyResults) -> dict[str, list[Chart]]:
    """The charts of each section of the page. The first of them all is the study's main plot."""
    return {
        "sweep": charts_across_points(study),
        "feedback": list(feedback_charts(study)),
        "frames": list(frame_charts(study)) if study.folder.has_video else [],
        "network": [*flow_charts(study), *queue_charts(study)],
    }


def charts_across_points(study: StudyResults) -> list[Chart]:
    charts = list(sweep_charts(study)) if study.dimensions else []
    if len(study.compared_runs) > 1 and study.frames:
        # After a single outage, the course in time is the answer, so it comes first.
        charts.insert(0 if find_outage(study) else len(charts), compared_in_time(study))
    return charts
