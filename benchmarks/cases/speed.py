"""Speed and memory. A `time` is ours over a baseline's, from the same job."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from benchmarks.harness.case import Case, at_least, at_most, only
from benchmarks.harness.job import Job, Outcome
from benchmarks.speed import commands, lengths, networks, release, scaling, sweeps

TIMES = "{ours:.3g} s against {baseline:.3g} s"
LIKE_LOSS = 5.0
"""At a constant rate Adam's loss oscillates by about this factor from epoch to epoch."""


def _rows(
    name: str,
    trial: Callable[..., Outcome],
    *arguments: Any,
    time: float,
    data: tuple[str, ...] = (),
    must_hold: str = "",
    seconds: float | None = None,
    **limits: float,
) -> Iterator[Case]:
    jobs = [Job(trial, (arguments,), data, alone=True)]
    yield Case(f"{name}/time", jobs, only("ratio"), at_most(time), TIMES)
    yield Case(f"{name}/seconds", jobs, only("ours"), at_most(seconds or math.inf))
    for figure, limit in limits.items():
        yield Case(f"{name}/{figure}", jobs, only(figure), at_most(limit))
    if must_hold:
        yield Case(f"{name}/{must_hold.replace('_', '-')}", jobs, only(must_hold), at_least(1))


def cases() -> Iterator[Case]:
    yield from _rows("lab-files", release.field_files, time=1 / 5, data=("field",), total=1 / 5)
    yield from _rows("identify/first", release.first_identify, time=1 / 2)
    yield from _rows("identify/example", release.identify_example, time=1 / 3)
    # The shares of the release's time that jax-sysid takes, told the equation.
    for name, share in (("silverbox", 8 / 17), ("bouc-wen", 7 / 55)):
        trial, own = release.identify_measurement, name.replace("-", "_")
        yield from _rows(f"identify/{name}", trial, own, time=share, data=(name,))
    yield from _rows("workflow", release.default_workflow, time=1 / 1.5)

    yield from _rows("nn/training", networks.training, time=1 / 100, loss=LIKE_LOSS)
    yield from _rows("nn/long-record", networks.long_record, time=1 / 300)
    yield from _rows("nn/validation-run", networks.validation_run, time=1 / 100, miss=1)
    yield from _rows("nn/study", networks.study, time=1 / 60)

    yield from _rows("start/help", commands.print_help, time=2)
    yield from _rows("start/load-and-simulate", commands.load_and_simulate, time=1.5)

    yield from _rows("sweep/against-a-record", sweeps.against_a_record, time=1)
    yield from _rows("sweep/ten-times-the-points", sweeps.ten_times_the_points, time=11)

    yield from _rows("two-cores", scaling.two_cores, time=1 / 1.8, must_hold="same_scores")
    yield from _rows("large-study", scaling.large_study, time=10, memory=1.5)
    campaign = scaling.large_campaign
    yield from _rows("large-campaign", campaign, time=11, seconds=600, memory=2, must_hold="right")
    for rig in lengths.RIGS:
        name = f"million-samples/{rig}"
        yield from _rows(name, lengths.million_samples, rig, time=10, gigabytes=2)
    for count, seconds in {2: None, 3: None, 5: 120, 8: None}.items():
        name = f"masses/{count}"
        yield from _rows(name, scaling.masses, count, time=count**2, seconds=seconds, gigabytes=2)
