"""Speed and memory, each as a ratio to a baseline from the same run, beside its target."""

import sys

from threadpoolctl import threadpool_limits

from benchmarks.commands import auto, start
from benchmarks.networks import networks
from benchmarks.scaling import campaign, cores, masses, size


def main() -> None:
    threadpool_limits(1)
    parts = {part.__name__: part for part in (networks, cores, size, masses, campaign, auto, start)}
    print("| Work | ccpipe | Baseline | Ratio | Target | Met | Note |")
    print("|---|---|---|---|---|---|---|")
    missed = False
    for name in sys.argv[1:] or parts:
        for ratio in parts[name]():
            print(ratio, flush=True)
            missed |= not ratio.met
    sys.exit(missed)


if __name__ == "__main__":
    main()
