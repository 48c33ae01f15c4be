"""Carry out the request on standard input, and report on standard output, a line of JSON each time.

If the page's server has gone, the next report fails, and so this process ends too.
"""

import json
import pickle
import sys
from pathlib import Path

from edsim.app.results import carry_out
from edsim.errors import BAD_INPUT, FAILURES


def main() -> None:
    reports, sys.stdout = sys.stdout, sys.stderr  # whatever else is printed goes to the terminal

    def report(message: object) -> None:
        reports.write(json.dumps(message) + "\n")
        reports.flush()

    try:
        carry_out(pickle.load(sys.stdin.buffer), Path(), lambda *progress: report(progress))
    except (KeyboardInterrupt, BrokenPipeError):
        sys.exit(1)
    except (*BAD_INPUT, *FAILURES) as error:
        report({"error": str(error)})
        sys.exit(1)


if __name__ == "__main__":
    main()
