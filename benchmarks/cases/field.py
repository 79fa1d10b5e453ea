"""Unedited lab files: a row for each, and the shares that are right."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.accuracy import Outcome
from benchmarks.accuracy.field import MANIFEST, field_file, references
from benchmarks.accuracy.restated import RESTATEMENTS, restated
from benchmarks.harness.case import Case, Target, at_least, at_most, mean, only
from benchmarks.harness.job import Job, data_folder

YES = Target(ideal=1.0)


def clean_right_and_good(outcomes: Sequence[Outcome]) -> float:
    """As a share of the clean files."""
    clean = [each["right"] and each["good"] for each in outcomes if each["clean"]]
    return sum(clean) / max(len(clean), 1)


def good_with_wrong_numbers(outcomes: Sequence[Outcome]) -> float:
    return sum(each["good"] and not each["numbers"] for each in outcomes)


def repeats_with_the_same_laws(outcomes: Sequence[Outcome]) -> float:
    """As a share of the rigs that have two files."""
    laws = defaultdict(list)
    for each in outcomes:
        laws[each["rig"]].append(each["laws"])
    same = [two[0] is not None and two[0] == two[1] for two in laws.values() if len(two) == 2]
    return sum(same) / max(len(same), 1)


def cases() -> Iterator[Case]:
    folder, jobs, again = data_folder(), [], []
    if folder and (folder / MANIFEST).is_file():
        for reference in references(folder):
            file = reference["file"]
            jobs.append(job := Job(field_file, ((reference,),), (f"field/{file}",)))
            yield Case(f"field/files/{Path(file).stem}", [job], only("right"), YES, "{account}")
            again.append(Job(restated, ((reference,),), job.data))
    # With no manifest there is still a job to skip, so that the rows are counted as skipped.
    jobs = jobs or [Job(field_file, data=(MANIFEST,))]
    yield Case("field/right", jobs, mean("right"), at_least(0.85))
    yield Case("field/right-numbers", jobs, mean("numbers"), YES)
    yield Case("field/right-parts", jobs, mean("parts"), YES)
    yield Case("field/clean-right-and-good", jobs, clean_right_and_good, at_least(0.75))
    yield Case("field/good-with-wrong-numbers", jobs, good_with_wrong_numbers, at_most(0))
    yield Case("field/repeats-with-the-same-laws", jobs, repeats_with_the_same_laws, at_least(0.75))
    again = again or [Job(restated, data=(MANIFEST,))]
    for name in RESTATEMENTS:
        yield Case(f"field/the-same/{name}", again, mean(name), at_least(1.0))
