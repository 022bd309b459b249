"""What lost enhancement cells will do to a coded clip, and the leaks that cope best."""

from analysis.drift.best_leak import choose_leaks
from analysis.drift.model import Drift, fit_drift

__all__ = ["Drift", "choose_leaks", "fit_drift"]
