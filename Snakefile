# ccpipe's workflow: data → derivatives → identify → extrapolation → validate → summarise → draw.

from pathlib import Path

from snakemake.utils import min_version

min_version("9.17")

# The working folder's config comes first: `ccpipe run` uses this file from inside the package.
OWN_CONFIG = "config/config.yaml"

# A config given with --configfile stands alone. Merged into this one, it could not drop a study.
if not workflow.overwrite_configfiles:

    configfile: OWN_CONFIG if Path(OWN_CONFIG).is_file() else f"{workflow.basedir}/{OWN_CONFIG}"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/identify.smk"
include: "workflow/rules/validate.smk"
include: "workflow/rules/campaign.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/draw.smk"


onstart:
    claim_folder()


# Too brief to be worth a place in a cluster's queue.
localrules:
    save_config,
    check_campaigns,
    tabulate_architectures,
    compare_with_paper,


rule all:
    default_target: True
    input:
        list(targets()),
        rules.check_campaigns.output if CAMPAIGNS else [],
