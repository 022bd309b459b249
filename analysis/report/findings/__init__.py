"""The findings: a few sentences that claim no more than the intervals allow."""

from analysis.report.findings import choice, feedback, losses, models, rare, settling, video
from analysis.report.findings.outage import recovery_finding
from analysis.report.results import StudyResults
from analysis.report.search import search_findings


def findings(study: StudyResults) -> list[str]:
    """The study's answer, then what limits it, then the details."""
    if len(study.search):
        answer = [*search_findings(study), *choice.rates_in_a_search(study)]
    else:
        answer = list(choice.main_result(study))
    return [
        *answer,
        *settling.settling_findings(study),
        *recovery_finding(study),
        *losses.overload(study),
        *losses.loss_ratios(study),
        *rare.rare_findings(study),
        *rare.suggest_rare(study),
        *losses.payload_loss(study),
        *video.further_flows(study),
        *feedback.feedback_findings(study),
        *video.worst_frame(study),
        *video.codecs(study),
        *models.theory(study),
        *models.drift_model(study),
        *models.chosen_leaks(study),
        *choice.unconverged(study),
    ]
