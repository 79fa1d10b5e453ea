"""Accuracy on simulated rigs, whose truth is known."""

from collections.abc import Iterator

from benchmarks.accuracy import campaigns, coupled, machines, memory, one_mass, sweeps
from benchmarks.harness.case import (
    Case,
    Target,
    at_least,
    at_most,
    mean,
    median,
    only,
    total,
    worst,
)
from benchmarks.harness.job import Job, over_seeds
from benchmarks.machines import KINDS
from benchmarks.troubles import TROUBLES

CURVES = "damping", "restoring"
FORMLESS = {
    "bump": "Bump",
    "hump": "Hump and exponential",
    "ripples": "Ripples",
    "damping-in-one-place": "Damping in one place",
}
NOISE = {
    ("auto", "x", 40): (0.002, 0.001),
    ("auto", "x", 20): (0.015, 0.006),
    ("spline", "x", 40): (0.024, 0.0124),
    ("spline", "x", 20): (0.068, 0.032),
    ("auto", "force", 40): (0.0021, 0.0016),
    ("auto", "force", 20): (0.017, 0.017),
}
"""The most RMSE of each curve, by the method, the noisy channel and the decibels."""
SHARE = Target(ideal=1.0)


def flawed_instruments() -> Iterator[Case]:
    # The search was developed on seeds under 4000.
    jobs = over_seeds(one_mass.flawed_rig, True, seeds=range(4000, 4200), per_job=10)
    yield Case("flawed/true-terms", jobs, mean("true_terms"), at_least(0.92))
    yield Case("flawed/good", jobs, mean("good"), at_least(0.85))
    yield Case("flawed/good-but-wrong", jobs, mean("good_but_wrong"), at_most(0.005))
    yield Case("flawed/false-element", jobs, mean("falsely_established"), at_most(0.02))
    yield Case("flawed/coverage", jobs, mean("covered"), Target(0.9, 0.98, ideal=0.95))
    jobs = over_seeds(one_mass.flawed_rig, False, seeds=range(2000, 2060), per_job=10)
    yield Case("clean/flaw-reported", jobs, mean("flaw_reported"), at_most(0.05))


def troubles_with_no_part() -> Iterator[Case]:
    for name in TROUBLES:
        jobs = over_seeds(one_mass.troubled_rig, name, seeds=range(4), per_job=4)
        yield Case(f"troubles/{name}/misleads", jobs, total("misleads"), at_most(0), "{laws}")


def noise() -> Iterator[Case]:
    for friction in ("sticking", "smooth"):
        for (method, channel, decibels), limits in NOISE.items():
            given = friction, method, channel, decibels
            jobs = over_seeds(one_mass.stick_slip, *given, seeds=range(20), per_job=10)
            name = f"noise/{friction}/{method}-{decibels}dB-on-{channel}"
            for curve, limit in zip(CURVES, limits, strict=True):
                yield Case(f"{name}/{curve}", jobs, median(curve), at_most(limit))
            if given == ("smooth", "auto", "x", 40):
                covered = mean("covered_near_rest")
                yield Case(f"{name}/coverage-near-rest", jobs, covered, at_least(0.88))


def paper_methods() -> Iterator[Case]:
    for method in ("poly", "sindy", "nn"):
        jobs = [Job(one_mass.paper_method, ((method,),))]
        yield from (Case(f"paper/{method}/{curve}", jobs, only(curve)) for curve in CURVES)


def formless_curves() -> Iterator[Case]:
    for name, system in FORMLESS.items():
        jobs = over_seeds(one_mass.formless, system, seeds=range(5), per_job=5)
        for curve in CURVES:
            yield Case(f"formless/{name}/{curve}", jobs, median(curve), at_most(0.03), "{method}")


def bands() -> Iterator[Case]:
    for method in ("law", "spline"):
        for colour, autocorrelation in (("white", 0.0), ("coloured", 0.9)):
            given = method, autocorrelation
            jobs = over_seeds(one_mass.band_coverage, *given, seeds=range(200), per_job=25)
            yield Case(f"bands/{method}-{colour}", jobs, mean("covered"), Target(0.9, 0.99, 0.95))


def unseen_systems() -> Iterator[Case]:
    jobs = over_seeds(one_mass.unseen_system, seeds=range(1000, 1040), per_job=5)
    yield Case("unseen/good", jobs, mean("good"), SHARE)
    yield Case("unseen/median-nrmse", jobs, median("nrmse"), note="{method}")
    yield Case("unseen/worst-nrmse", jobs, worst("nrmse"))
    yield Case("unseen/worst-mass", jobs, worst("mass"))
    yield Case("unseen/given-memory", jobs, total("memory"), at_most(2))
    yield Case("unseen/given-a-second-coordinate", jobs, total("second_coordinate"), at_most(1))


def memory_and_drives() -> Iterator[Case]:
    seeds = range(100, 106)
    for kind in memory.TRUE_LAWS:
        jobs = over_seeds(memory.weak_run, kind, seeds=seeds, per_job=1)
        yield Case(f"memory/{kind}/named", jobs, mean("named"), SHARE)
        yield Case(f"memory/{kind}/median-nrmse", jobs, median("nrmse"))
        yield Case(f"memory/{kind}/worst-nrmse", jobs, worst("nrmse"), at_most(0.03))
    jobs = over_seeds(memory.shaker, seeds=seeds, per_job=2)
    yield Case("shaker/worst-damping", jobs, worst("damping"), at_most(0.03))
    jobs = over_seeds(memory.imposed_damper, seeds=seeds, per_job=2)
    yield Case("imposed/named", jobs, mean("named"), SHARE)
    yield Case("imposed/worst-nrmse", jobs, worst("nrmse"))


def several_coordinates() -> Iterator[Case]:
    # The search was developed on seeds under 100.
    jobs = over_seeds(coupled.chain, seeds=range(100, 120), per_job=2)
    yield Case("chains/named", jobs, mean("named"), at_least(0.85))
    for sensors, name, limit in ((2, "two-sensors", 0.01), (1, "one-sensor", 0.05)):
        jobs = over_seeds(coupled.two_masses, sensors, seeds=range(100, 104), per_job=1)
        yield Case(f"two-masses/{name}/worst-nrmse", jobs, worst("nrmse"), at_most(limit))
        if sensors == 2:
            yield Case(f"two-masses/{name}/named", jobs, mean("named"), SHARE)
        jobs = over_seeds(coupled.fitzhugh_nagumo, sensors, seeds=range(100, 104), per_job=1)
        yield Case(f"own-equations/{name}/worst-curve", jobs, worst("curve"), at_most(0.02))
        yield Case(f"own-equations/{name}/worst-number", jobs, worst("numbers"), at_most(0.01))


def machine_kinds() -> Iterator[Case]:
    # The forms were developed on seeds under 100.
    for kind in KINDS:
        jobs = over_seeds(machines.simulated, kind, seeds=range(100, 120), per_job=4)
        yield Case(f"machines/{kind.replace('_', '-')}/named", jobs, mean("named"), at_least(0.85))


def stepped_sines() -> Iterator[Case]:
    # The search was developed on seeds under 100.
    jobs = over_seeds(sweeps.simulated, seeds=range(100, 120), per_job=5)
    yield Case("sweeps/true-terms", jobs, mean("true_terms"), at_least(0.85))
    yield Case("sweeps/coverage", jobs, mean("covered"), Target(low=0.9, ideal=0.95))


def campaigns_and_plans() -> Iterator[Case]:
    jobs = over_seeds(campaigns.trend, seeds=range(100, 104), per_job=1)
    yield Case("campaign/worst-damping", jobs, worst("c"))
    yield Case("campaign/worst-stiffness", jobs, worst("k"))
    jobs = over_seeds(campaigns.suggestion, seeds=range(100, 120), per_job=2)
    yield Case("suggest/widest-travel", jobs, worst("travel"), Target(high=1.1, ideal=1.0))
    yield Case("suggest/band-over-a-sweeps", jobs, median("band"), at_most(0.8))
    yield Case("suggest/foretold-band", jobs, median("factor"), Target(high=1.5, ideal=1.0))


def cases() -> Iterator[Case]:
    yield from flawed_instruments()
    yield from troubles_with_no_part()
    yield from noise()
    yield from paper_methods()
    yield from formless_curves()
    yield from bands()
    yield from unseen_systems()
    yield from memory_and_drives()
    yield from several_coordinates()
    yield from machine_kinds()
    yield from stepped_sines()
    yield from campaigns_and_plans()
