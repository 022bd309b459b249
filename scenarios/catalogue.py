"""The scenarios that come with atmvideo."""

from pathlib import Path

DEFAULT = "congestion"


def bundled() -> dict[str, Path]:
    """Each bundled scenario's file, by name."""
    return {path.stem: path for path in sorted(Path(__file__).with_name("bundled").glob("*.yaml"))}


def summary_of(text: str) -> str:
    """The comment that a scenario opens with, if it is not meant for an editor."""
    for line in text.splitlines():
        if "yaml-language-server" not in line and line.strip() not in ("", "---"):
            return line.lstrip("# ").strip() if line.startswith("#") else ""
    return ""
