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
