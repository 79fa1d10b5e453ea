"""Speed and memory, each as a ratio to a baseline from the same run, beside its target."""

import sys

from threadpoolctl import threadpool_limits

from benchmarks.commands import start
from benchmarks.lengths import lengths
from benchmarks.networks import networks
from benchmarks.release import identify, workflow
from benchmarks.scaling import campaign, cores, masses, size


def main() -> None:
    threadpool_limits(1)
    every = identify, networks, start, cores, campaign, lengths, masses, size, workflow
    parts = {part.__name__: part for part in every}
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
