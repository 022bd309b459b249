"""The report: findings, plots, tables and a player, in one page that works offline."""

from analysis.report.errors import ReportInputError
from analysis.report.pictures import save_pictures
from analysis.report.writing import write_report

__all__ = ["ReportInputError", "save_pictures", "write_report"]
