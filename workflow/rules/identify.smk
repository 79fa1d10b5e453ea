# From records to models: a method a job, and a batch of systems within it.


rule identify:
    """Fit the curves."""
    input:
        training=staged("prepared.npz"),
        derivatives=staged("derivatives.npz"),
    output:
        models=staged("{method}/fitted-on-cpu.jsonl"),
        notes=staged("{method}/fitted-on-cpu.json"),
        corrected=staged("{method}/fitted-on-cpu.npz"),
    log:
        "logs/identify/{group}/{name}/{batch}-{method}.log",
    benchmark:
        "results/benchmarks/identify/{group}/{name}/{batch}-{method}.tsv"
    priority: fitting_priority
    conda:
        "../../environment.yml"
    threads: fitting_threads
    params:
        stamp=stamp("identify", lambda w: fit_settings(fitting(w)), lambda w: fitting(w).modules),
    script:
        "../scripts/identify.py"


use rule identify as identify_on_gpu with:
    output:
        models=staged("{method}/fitted-on-gpu.jsonl"),
        notes=staged("{method}/fitted-on-gpu.json"),
        corrected=staged("{method}/fitted-on-gpu.npz"),
    threads: 1
    resources:
        gpu=1,


rule fit_extrapolation:
    """Continue the curves past the training range."""
    input:
        models=fitted("jsonl"),
        derivatives=staged("derivatives.npz"),
    output:
        staged("{method}/models.jsonl"),
    log:
        "logs/fit_extrapolation/{group}/{name}/{batch}-{method}.log",
    benchmark:
        "results/benchmarks/fit_extrapolation/{group}/{name}/{batch}-{method}.tsv"
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("fit_extrapolation", edge_settings),
    script:
        "../scripts/fit_extrapolation.py"


rule fit_whole:
    """Read, fit, score and report an entry with a sweep or a band, whose stages depend on each other."""
    output:
        model="results/{group}/{name}/{method}/model.json",
        curves="results/{group}/{name}/{method}/curves.csv",
        page=reported("results/{group}/{name}/{method}/report.html", "fit", "{group}"),
        scores=staged("{method}/scores.json", batch=0),
    log:
        "logs/fit_whole/{group}/{name}/{method}.log",
    benchmark:
        "results/benchmarks/fit_whole/{group}/{name}/{method}.tsv"
    wildcard_constraints:
        group="records",
        name="|".join(map(re.escape, WHOLE)) or "(?!)",
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("fit_whole", whole_settings, lambda w: [*fitting(w).modules, *WHOLE_FIT]),
    script:
        "../scripts/fit_whole.py"
