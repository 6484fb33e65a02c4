"""`python -m benchmarks.soak [--faults N] [--updates N] [--seconds S] [--seed N]`."""

import argparse
import json
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from .run import Soak


def main() -> None:
    parser = argparse.ArgumentParser(description="Prints its figures; exits with 1 on a failure.")
    parser.add_argument("--faults", type=int, default=1_000, help="kills and broker restarts")
    parser.add_argument("--updates", type=int, default=5_000_000, help="for the daemon to apply")
    parser.add_argument("--seconds", type=float, default=3_600, help="stop early after this long")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a new folder for the store and the log")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        if options.keep:
            options.keep.mkdir()
        soak = Soak(options.keep or Path(scratch), options.seed, stack)
        figures = soak.run(options.faults, options.updates, options.seconds)
    print(json.dumps(figures, indent=2))
    sys.exit(1 if figures["failures"] else 0)


if __name__ == "__main__":
    main()
