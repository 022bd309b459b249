"""Quality measures, statistics, theory, plots and the report."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis.drift import choose_leaks, fit_drift
    from analysis.quality import measure, psnr

__all__ = ["choose_leaks", "fit_drift", "measure", "psnr"]

_HOMES = {"choose_leaks": "drift", "fit_drift": "drift", "measure": "quality", "psnr": "quality"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that redrawing a report loads no codec."""
    if name not in _HOMES:
        raise AttributeError(f"module 'analysis' has no attribute {name!r}")
    return getattr(import_module(f"analysis.{_HOMES[name]}"), name)
