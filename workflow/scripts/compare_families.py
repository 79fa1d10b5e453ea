from ccpipe.paper.studies.families import choose_family
from ccpipe.pipeline import store
from ccpipe.pipeline.fits import settings_for
from ccpipe.pipeline.job import Job, run
from ccpipe.tables import write_rows


def main(job: Job) -> None:
    derived, held_out = map(store.read_cases, (job.input.derivatives, job.input.validation))
    choices = job.map(
        choose_family,
        [case.records for case in derived],
        [case.records for case in held_out],
        [settings_for(case, job.settings) for case in derived],
    )
    rows = [
        {"system": case.name, "written_as": case.system and case.system.family}
        | {"answer": choice.answer}
        | {f"{family}_nrmse": nrmse for family, nrmse in choice.nrmse.items()}
        for case, choice in zip(derived, choices, strict=True)
    ]
    write_rows(job.output.table, rows)
    store.write_models(job.output.models, [m for each in choices for m in each.models.values()])


run(main)
