# The paper's seven figures.


rule draw_example:
    """Figures 1, 2 and 4."""
    input:
        models=model_files,
        validation=staged("validation.npz", batch=0),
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
    conda:
        "../../environment.yml"
    params:
        stamp=stamp(
            "draw_example",
            lambda w: {"methods": list(experiment(w).fittings), "style": CONFIG.figures},
        ),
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
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("draw_scores", lambda w: {"title": w.name, "style": CONFIG.figures}),
    script:
        "../scripts/draw_scores.py"


rule draw_families:
    """Figure 5."""
    input:
        models=staged("families.jsonl", batch=0),
        training=staged("derivatives.npz", batch=0),
        validation=staged("validation.npz", batch=0),
    output:
        figure("results/{group}/{name}/families", "families", "{group}"),
    log:
        "logs/draw_families/{group}/{name}.log",
    benchmark:
        "results/benchmarks/draw_families/{group}/{name}.tsv"
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("draw_families", lambda w: CONFIG.figures),
    script:
        "../scripts/draw_families.py"


rule draw_catalogue:
    """Figures 6 and 7, and the gallery of the other systems."""
    input:
        models=staged("{method}/models.jsonl", batch=0),
        training=staged("training.npz", batch=0),
    output:
        report(
            directory("results/{group}/{name}/{method}"),
            patterns=[f"{{gallery}}.{CONFIG.figures.formats[0]}"],
            caption="../report/gallery.rst",
            category="{group}",
            subcategory="{name}",
        ),
    log:
        "logs/draw_catalogue/{group}/{name}/{method}.log",
    benchmark:
        "results/benchmarks/draw_catalogue/{group}/{name}/{method}.tsv"
    wildcard_constraints:
        group="catalogue",
    conda:
        "../../environment.yml"
    params:
        stamp=stamp(
            "draw_catalogue",
            lambda w: {"galleries": galleries(f"{w.group}/{w.name}"), "style": CONFIG.figures},
        ),
    script:
        "../scripts/draw_catalogue.py"
