"""Run a scenario: the same as ``atmvideo run``."""

import sys

from scenarios.commands import main

if __name__ == "__main__":
    main(["run", *sys.argv[1:]])
