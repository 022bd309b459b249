"""What every benchmark shares: a timer, the data folder, and one way to print a figure."""

import os
import sys
import time
from pathlib import Path


def data_folder():
    folder = os.environ.get("ATMVIDEO_DATA")
    if not folder:
        sys.exit("This benchmark needs the public clips and traces: set ATMVIDEO_DATA.")
    return Path(folder)


def best_seconds(*rivals, rounds=5):
    """The least CPU time of each rival, run in turn after one call to warm it up."""
    best = [float("inf")] * len(rivals)
    for round_ in range(rounds + 1):
        for index, rival in enumerate(rivals):
            start = time.process_time()
            rival()
            if round_:
                best[index] = min(best[index], time.process_time() - start)
    return best


def report(name, figure, *, at_least=None, at_most=None, detail=""):
    """Print a figure beside its target, as a row of a Markdown table."""
    target = verdict = ""
    if at_least is not None:
        target, verdict = f"≥ {at_least:g}", "met" if figure >= at_least else "MISSED"
    if at_most is not None:
        target, verdict = f"≤ {at_most:g}", "met" if figure <= at_most else "MISSED"
    print(f"| {name} | {figure:.3g} | {target} | {verdict} | {detail} |", flush=True)
