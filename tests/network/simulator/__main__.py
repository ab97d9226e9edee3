"""Runs honest members against an operator that lies, withholds, replays and rolls back."""

import argparse
import sys
import traceback
from collections import Counter

from tests.network.simulator.run import CALLS, DEALINGS, DUTIES, LIES, MISDEEDS, TRADE, Failure, simulate


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.network.simulator", description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, default=1, help="how many to run. One alone prints its trace")
    parser.add_argument("--steps", type=int, default=150)
    names = [*CALLS, *TRADE, *DEALINGS, *DUTIES, *MISDEEDS, *LIES]
    parser.add_argument(
        "--only", nargs="+", default=(), choices=names, help="the steps and lies to draw from"
    )
    given = parser.parse_args()
    counts, failed = Counter(), []
    for seed in range(given.seed, given.seed + given.seeds):
        try:
            run = simulate(seed, given.steps, given.only)
        except Failure as failure:
            failed.append(seed)
            if given.seeds == 1:
                print(*failure.trace, sep="\n")
                traceback.print_exception(failure.__cause__, file=sys.stdout)
            print(failure, end="\n\n", flush=True)
        else:
            counts += run.counts
            counts["invoices paid by file"] += len(run.model.filed)
            counts += run.model.tally.counts(run.model.history)
            counts["proposals signed"] += sum(map(len, run.model.signed.values()))
            if given.seeds == 1:
                print(*run.trace, sep="\n")
    for name, count in sorted(counts.items()):
        print(f"{count:>8,}  {name}")
    print(f"{given.seeds - len(failed):,} of {given.seeds:,} seeds passed.", *failed)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
