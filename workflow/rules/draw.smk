"""The paper's seven figures."""


rule draw_example:
    """Figures 1, 2 and 4."""
    input:
        models=model_files,
        validation=ONLY_BATCH + "/validation.npz",
    output:
        curves=figure("results/{group}/{name}/curves", "curves", "{group}"),
        run=figure("results/{group}/{name}/run", "run", "{group}"),
        edges=figure("results/{group}/{name}/edges", "edges", "{group}"),
    log:
        "logs/draw_example/{group}/{name}.log",
    benchmark:
        "results/benchmarks/draw_example/{group}/{name}.tsv"
    wildcard_constraints:
        group="examples",
    params:
        stamp=stamp("draw_example", lambda w: {"methods": list(experiment(w).fittings), "style": CONFIG.figures}),
    script:
        "../scripts/draw_example.py"


rule draw_scores:
    """Figure 3."""
    input:
        "results/{group}/{name}/rmse.csv",
    output:
        figure("results/{group}/{name}/scores", "scores", "{group}"),
    log:
        "logs/draw_scores/{group}/{name}.log",
    benchmark:
        "results/benchmarks/draw_scores/{group}/{name}.tsv"
    params:
        stamp=stamp("draw_scores", lambda w: {"title": w.name, "style": CONFIG.figures}),
    script:
        "../scripts/draw_scores.py"


rule draw_families:
    """Figure 5."""
    input:
        models=ONLY_BATCH + "/families.jsonl",
        training=ONLY_BATCH + "/derivatives.npz",
        validation=ONLY_BATCH + "/validation.npz",
    output:
        figure("results/{group}/{name}/families", "families", "{group}"),
    log:
        "logs/draw_families/{group}/{name}.log",
    benchmark:
        "results/benchmarks/draw_families/{group}/{name}.tsv"
    params:
        stamp=stamp("draw_families", lambda w: CONFIG.figures),
    script:
        "../scripts/draw_families.py"


rule draw_catalogue:
    """Figures 6 and 7, and the gallery of the other systems."""
    input:
        models=ONLY_BATCH + "/{method}/models.jsonl",
        training=ONLY_BATCH + "/training.npz",
    output:
        figure("results/{group}/{name}/{method}/{gallery}", "gallery", "{group}"),
    log:
        "logs/draw_catalogue/{group}/{name}/{method}-{gallery}.log",
    benchmark:
        "results/benchmarks/draw_catalogue/{group}/{name}/{method}-{gallery}.tsv"
    wildcard_constraints:
        group="catalogue",
        gallery=r"\w+",
    params:
        stamp=stamp("draw_catalogue", lambda w: {"titles": galleries(experiment(w))[w.gallery], "method": w.method, "style": CONFIG.figures}),
    script:
        "../scripts/draw_catalogue.py"
