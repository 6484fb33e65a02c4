"""`python -m benchmarks.steering [--seeds N] [--no-overlay] [NAME…]`: does the policy help?

It runs `replay --twin` on the bundled scenarios and, with BRINKWATCH_CORPUS, on two real traces.
A difference counts only if it has the same sign on every seed.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import fmean

from brinkwatch.simulator.catalogue import bundled

TRACES = ("k7_iotlab_grenoble.k7.gz", "one_conn_haggle_infocom05.csv")


def replayed(source: str, seed: int, overlay: bool) -> dict[str, float]:
    command = [sys.executable, "-m", "brinkwatch.cli", "replay", source, "--twin", "--json"]
    environment = {**os.environ, "BRINKWATCH_OVERLAY__ENABLED": str(overlay).lower()}
    done = subprocess.run(
        [*command, "--seed", str(seed)], env=environment, stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout)["twin"]


def compared(results: list[dict[str, float]], name: str) -> str:
    ours, off = ([each[key] for each in results] for key in (name, f"{name}_without_retune"))
    gains = [a - b for a, b in zip(ours, off, strict=True)]
    verdict = "better" if min(gains) > 0 else "WORSE" if max(gains) < 0 else "alike"
    spread = f"{min(gains):+.3f} to {max(gains):+.3f}"
    return f"{name} {fmean(off):.3f} → {fmean(ours):.3f} ({spread}, {verdict})"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.steering")
    parser.add_argument("sources", nargs="*", metavar="NAME", help="scenarios or trace files")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--no-overlay", action="store_true", help="the default configuration")
    options = parser.parse_args()
    corpus = os.environ.get("BRINKWATCH_CORPUS")
    traces = [str(Path(corpus, "traces", name)) for name in TRACES] if corpus else []
    for source in options.sources or [*bundled(), *traces]:
        seeds = range(1, options.seeds + 1)
        results = [replayed(source, seed, not options.no_overlay) for seed in seeds]
        figures = "; ".join(compared(results, name) for name in ("threshold", "agreement"))
        print(f"{Path(source).name}: {figures}", flush=True)


if __name__ == "__main__":
    main()
