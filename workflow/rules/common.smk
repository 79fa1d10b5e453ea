# The validated config, and the look-ups that rules share.

import re
import sys
from pathlib import Path

import yaml

from ccpipe.errors import InputError
from ccpipe.pipeline.batches import Batches
from ccpipe.pipeline.config import Config
from ccpipe.pipeline.fingerprint import SEARCH, WHOLE_FIT
from ccpipe.pipeline.fingerprint import stamp as make_stamp
from ccpipe.pipeline.lock import claim
from ccpipe.pipeline.plan import Fitting, architectures, plan
from ccpipe.pipeline.without_torch import TorchFilter

TORCH = TorchFilter()

try:
    CONFIG = Config.parse(config, "config")
    EXPERIMENTS = {key: TORCH.experiment(key, each) for key, each in plan(CONFIG).items()}
    CAMPAIGNS = {name: Batches.of(name, entry) for name, entry in CONFIG.campaigns.items()}
except InputError as error:
    raise WorkflowError(str(error)) from None

WORKFLOW = Path(workflow.basedir) / "workflow"
LOCKS = []
NETWORKS = [
    (varied, value, f"{network.width}x{network.depth}-{network.activation}", network)
    for varied, value, network in architectures(CONFIG)
    if TORCH.keeps(f"architecture/{varied}={value}", network)
]
# An experiment that has lost all its methods may still make the data for another.
FITTED = {key: each for key, each in EXPERIMENTS.items() if each.fittings}
if TORCH.left_out and workflow.is_main_process:
    logger.warning(TORCH.notice)
WHOLE = [key.removeprefix("records/") for key, each in FITTED.items() if each.is_whole]
SKIPPED = [name for name in CONFIG.records if f"records/{name}" not in EXPERIMENTS]
if SKIPPED and workflow.is_main_process:
    logger.info(f"Skipping the records whose files are missing: {', '.join(SKIPPED)}.")


wildcard_constraints:
    group="studies|examples|catalogue|records",
    name="[^/]+",
    method=r"[\w-]+",
    batch=r"\d+",
    purpose="training|validation",


def stamp(script, settings, late_imports=lambda wildcards: ()):
    """A rule's one param, from functions of its wildcards."""
    path = WORKFLOW / "scripts" / f"{script}.py"
    return lambda wildcards: make_stamp(path, settings(wildcards), late_imports(wildcards))


def search_modules(wildcards):
    return SEARCH


def staged(file, batch="{batch}"):
    return f"results/{{group}}/{{name}}/stages/{batch}/{file}"


def experiment(wildcards):
    return EXPERIMENTS[f"{wildcards.group}/{wildcards.name}"]


def fitting(wildcards):
    return experiment(wildcards).fittings[wildcards.method]


def cases(wildcards):
    return experiment(wildcards).batches[int(wildcards.get("batch", 0))]


def sources(wildcards):
    return [case[wildcards.purpose] for case in cases(wildcards)]


def threads_for_cases(wildcards):
    """A share of the cores. Many one-thread jobs keep cores busier than a few wide ones do."""
    rivals = sum(
        len(each.batches) * max(sum(not is_linear(fit) for fit in each.fittings.values()), 1)
        for each in EXPERIMENTS.values()
        if len(each.batches[0]) > 1
    )
    share = -(-(workflow.resource_settings.cores or 1) // max(rivals, 1))
    return min(share, len(cases(wildcards)))


def generating_threads(wildcards):
    """Starting workers takes longer than a batch's training runs do."""
    return threads_for_cases(wildcards) if wildcards.purpose == "validation" else 1


def fitting_threads(wildcards):
    """Starting workers takes longer than a batch of linear fits does."""
    return 1 if is_linear(fitting(wildcards)) else threads_for_cases(wildcards)


def fitting_priority(wildcards):
    """Higher for a long job, which then starts first and does not run alone at the end."""
    return 0 if is_linear(fitting(wildcards)) else 1


def is_linear(fit):
    return fit.method.method in ("poly", "sindy")


def preparation(wildcards):
    chosen = experiment(wildcards)
    names = ("derivatives", "find_release", "apart", "saturates")
    return {name: getattr(chosen, name) for name in names}


def edge_settings(wildcards):
    fit = fitting(wildcards)
    return {"edges": fit.edges, "priors": fit.options.get("priors", {})}


def fit_settings(fit):
    """Edges matter to a fit only where candidates are compared by simulating them."""
    edges = {"edges": fit.edges} if fit.chooses else {}
    return {"method": fit.method, **fit.options, **edges}


def whole_settings(wildcards):
    chosen, (case,) = experiment(wildcards), cases(wildcards)
    fit = fitting(wildcards)
    reading = {"derivatives": chosen.derivatives, "find_release": chosen.find_release}
    options = {"method": fit.method, "edges": fit.edges, **fit.options, **reading}
    return {"case": case, "fitting": options, "init_samples": chosen.init_samples}


def network(wildcards):
    (settings,) = {each for _, _, name, each in NETWORKS if name == wildcards.network}
    return Fitting(settings, edges=None, options={})


def fitted(suffix):
    """A file from `identify`, or from `identify_on_gpu`."""

    def path(wildcards):
        device = "gpu" if fitting(wildcards).on_gpu else "cpu"
        pattern = staged(f"{{method}}/fitted-on-{device}.{suffix}", wildcards.get("batch", 0))
        return pattern.format(**wildcards)

    return path


def method_batches(wildcards):
    chosen = experiment(wildcards)
    return [(method, batch) for method in chosen.fittings for batch in range(len(chosen.batches))]


def score_files(wildcards):
    batches = method_batches(wildcards)
    return [staged(f"{method}/scores.json", batch).format(**wildcards) for method, batch in batches]


def model_files(wildcards):
    methods = experiment(wildcards).fittings
    return [staged(f"{method}/models.jsonl", 0).format(**wildcards) for method in methods]


def figure(stem, caption, category):
    """A figure in each format. The first goes into Snakemake's report."""
    first, *others = (f"{stem}.{suffix}" for suffix in dict.fromkeys(CONFIG.figures.formats))
    return [reported(first, caption, category), *others]


def reported(path, caption, category):
    subcategory = "{name}" if "{name}" in path else None
    caption_file = f"../report/{caption}.rst"
    return report(path, caption=caption_file, category=category, subcategory=subcategory)


def galleries(key):
    """The catalogue's figures, each with the titles of its systems."""
    titles = {}
    for case in EXPERIMENTS[key].batches[0]:
        entry = CONFIG.known_systems[name := case["training"].name]
        titles.setdefault(entry.source, {})[name] = entry.title or name
    return titles


def tables():
    for key, chosen in FITTED.items():
        group, name = key.split("/")
        stems = ["rmse", "summary", "fits", "curve_errors"]
        if chosen.family_fitting:
            stems.append("families")
        if group == "examples":
            stems.append("coefficients")
            if CONFIG.examples[name].unconstrained_sindy:
                stems.append("unconstrained_sindy")
        yield from (f"results/{key}/{stem}.csv" for stem in stems)
    if NETWORKS:
        yield "results/architecture/architecture.csv"


def figures():
    for key, chosen in FITTED.items():
        if key.startswith("studies/"):
            yield f"{key}/scores"
        elif key.startswith("examples/"):
            stems = ["curves", "run", "edges", *(["families"] if chosen.family_fitting else [])]
            yield from (f"{key}/{stem}" for stem in stems)


def published_tables():
    """The tables of this run that hold a figure which the paper has too."""
    published = yaml.safe_load((WORKFLOW / "published.yaml").read_bytes())
    wanted = {f"results/{entry['table']}" for entry in published["figures"]}
    return sorted(wanted.intersection(tables()))


def targets():
    yield "results/config.json"
    yield from tables()
    yield from (f"results/{stem}.{CONFIG.figures.formats[0]}" for stem in figures())
    for key, chosen in FITTED.items():
        if key.startswith("catalogue/"):
            yield from (f"results/{key}/{method}" for method in chosen.fittings)
        elif key.startswith("records/"):
            yield from (f"results/{key}/{method}/report.html" for method in chosen.fittings)
    yield from (f"results/campaigns/{name}/report.html" for name in CAMPAIGNS)
    if published_tables():
        yield "results/paper/comparison.md"


def claim_folder():
    try:
        LOCKS.append(claim(Path(".snakemake/ccpipe.lock")))
    except InputError as error:
        sys.exit(str(error))
