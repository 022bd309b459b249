"""The two ways in which a study ends badly."""

from collections.abc import Iterable
from difflib import get_close_matches


class ScenarioError(ValueError):
    """Bad input. The message names the file, the place, the cause and the remedy."""


class StudyError(RuntimeError):
    """The input was good, but the study could not be finished."""


def suggestion(word: object, choices: Iterable[str], otherwise: str = "") -> str:
    """The remedy for a word that is not among its choices: the nearest one, or else all."""
    choices = list(dict.fromkeys(choices))
    if nearest := get_close_matches(str(word).lower(), choices, n=1):
        return f"did you mean '{nearest[0]}'?"
    return otherwise or f"choose from {', '.join(choices)}"
