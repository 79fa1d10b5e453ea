# Scores on runs that the models have not seen, and their summaries.


rule validate:
    """Simulate each model on its validation runs, and compare its curves with the truth."""
    input:
        models=staged("{method}/models.jsonl"),
        notes=fitted("json"),
        validation=staged("validation.npz"),
        derivatives=staged("derivatives.npz"),
    output:
        staged("{method}/scores.json"),
    log:
        "logs/validate/{group}/{name}/{batch}-{method}.log",
    benchmark:
        "results/benchmarks/validate/{group}/{name}/{batch}-{method}.tsv"
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("validate", lambda w: {"init_samples": experiment(w).init_samples}),
    script:
        "../scripts/validate.py"


rule summarise:
    """Join the batches and the methods."""
    input:
        score_files,
    output:
        rmse="results/{group}/{name}/rmse.csv",
        summary=reported("results/{group}/{name}/summary.csv", "summary", "{group}"),
        curve_errors=reported("results/{group}/{name}/curve_errors.csv", "curve_errors", "{group}"),
        fits="results/{group}/{name}/fits.csv",
    log:
        "logs/summarise/{group}/{name}.log",
    benchmark:
        "results/benchmarks/summarise/{group}/{name}.tsv"
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("summarise", lambda w: [method for method, _ in method_batches(w)]),
    script:
        "../scripts/summarise.py"


rule report_fit:
    """Write what `ccpipe identify` writes, for the user's records."""
    input:
        models=staged("{method}/models.jsonl", batch=0),
        notes=fitted("json"),
        corrected=fitted("npz"),
        training=staged("prepared.npz", batch=0),
        trimmed=staged("trimmed.npz", batch=0),
        warnings=staged("warnings.json", batch=0),
        derivatives=staged("derivatives.npz", batch=0),
    output:
        model="results/{group}/{name}/{method}/model.json",
        curves="results/{group}/{name}/{method}/curves.csv",
        page=reported("results/{group}/{name}/{method}/report.html", "fit", "{group}"),
    log:
        "logs/report_fit/{group}/{name}/{method}.log",
    benchmark:
        "results/benchmarks/report_fit/{group}/{name}/{method}.tsv"
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("report_fit", lambda w: {"mass_given": fitting(w).options["mass"] is not None}),
    script:
        "../scripts/report_fit.py"


ruleorder: fit_whole > report_fit
ruleorder: fit_whole > validate
