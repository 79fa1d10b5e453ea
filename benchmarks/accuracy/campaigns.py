"""Simulated campaigns, and suggested tests."""

import ccpipe
from benchmarks import campaigns
from benchmarks.accuracy import Outcome

UNTESTED = 50.0


def trend(seed: int) -> Outcome:
    """Five temperatures, and the errors of the law at a sixth."""
    temperatures = enumerate(campaigns.TEMPERATURES, 10 * seed)
    runs = [campaigns.run_at(temperature, n, samples=600) for n, temperature in temperatures]
    model, true = (
        ccpipe.identify(runs).model.at(temperature=UNTESTED),
        campaigns.numbers_at(UNTESTED),
    )
    found = {name: value for each in model.elements for name, value in each.parameters.items()}
    return {name: abs(found.get(name, 0) / true[name] - 1) for name in ("c", "k")}


def suggestion(seed: int) -> Outcome:
    travel, band, foretold, _ = campaigns.next_test(seed)
    return {"travel": travel, "band": band, "factor": max(foretold, 1 / foretold)}
