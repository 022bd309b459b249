"""False answers of searches, stopping rules and bounds: the table of docs/background/confidence.md.

Each case runs under 100 seeds, with runs that see few loss events and with runs that see many.
"""

import sys

from tests.scenarios.study.known_answers import CASES, Tally, bounds, searches, stopping_rules

SEEDS = range(1, 101)


def share(tally: Tally):
    return f"{tally.false} of {tally.answered}"


if __name__ == "__main__":
    print("| Losses | Run | Search | Stopping rule | Bounds, 1 run | Bounds, 3 runs |")
    for name in sys.argv[1:] or CASES:
        case = CASES[name]
        for seconds in case.seconds:
            tallies = [
                searches(case, seconds, SEEDS),
                stopping_rules(case, seconds, SEEDS),
                *(bounds(case, seconds, SEEDS, runs) for runs in (1, 3)),
            ]
            print(f"| {name} | {seconds} s | {' | '.join(map(share, tallies))} |", flush=True)
