# The paper's further experiments, and its figures beside ours.


rule tabulate_coefficients:
    """The polynomial methods' curves in plain powers."""
    input:
        model_files,
    output:
        reported("results/{group}/{name}/coefficients.csv", "coefficients", "{group}"),
    log:
        "logs/tabulate_coefficients/{group}/{name}.log",
    benchmark:
        "results/benchmarks/tabulate_coefficients/{group}/{name}.tsv"
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("tabulate_coefficients", lambda w: list(experiment(w).fittings)),
    script:
        "../scripts/tabulate_coefficients.py"


rule compare_families:
    """Appendix B: fit both families, and see which predicts a new run."""
    input:
        derivatives=staged("derivatives.npz", batch=0),
        validation=staged("validation.npz", batch=0),
    output:
        table=reported("results/{group}/{name}/families.csv", "family_table", "{group}"),
        models=staged("families.jsonl", batch=0),
    log:
        "logs/compare_families/{group}/{name}.log",
    benchmark:
        "results/benchmarks/compare_families/{group}/{name}.tsv"
    conda:
        "../../environment.yml"
    threads: threads_for_cases
    resources:
        gpu=lambda w: 1 if experiment(w).family_fitting.on_gpu else None,
    params:
        stamp=stamp(
            "compare_families",
            lambda w: fit_settings(fit := experiment(w).family_fitting) | {"edges": fit.edges},
            lambda w: experiment(w).family_fitting.modules,
        ),
    script:
        "../scripts/compare_families.py"


rule try_unconstrained_sindy:
    """The baseline that is free to mix x, v and F."""
    input:
        derivatives=staged("derivatives.npz", batch=0),
        validation=staged("validation.npz", batch=0),
    output:
        reported("results/{group}/{name}/unconstrained_sindy.csv", "unconstrained", "{group}"),
    log:
        "logs/try_unconstrained_sindy/{group}/{name}.log",
    benchmark:
        "results/benchmarks/try_unconstrained_sindy/{group}/{name}.tsv"
    conda:
        "../../environment.yml"
    params:
        stamp=stamp(
            "try_unconstrained_sindy", lambda w: CONFIG.examples[w.name].unconstrained_sindy
        ),
    script:
        "../scripts/try_unconstrained_sindy.py"


rule train_architecture:
    """Appendix C: one network, timed on one thread."""
    input:
        derivatives=lambda w: f"results/examples/{CONFIG.architecture.example}/stages/0/derivatives.npz",
    output:
        "results/architecture/stages/{network}.json",
    log:
        "logs/train_architecture/{network}.log",
    benchmark:
        "results/benchmarks/train_architecture/{network}.tsv"
    priority: 1
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("train_architecture", lambda w: network(w).method, lambda w: network(w).modules),
    script:
        "../scripts/train_architecture.py"


rule tabulate_architectures:
    """The width, depth and activation tables."""
    input:
        [f"results/architecture/stages/{name}.json" for _, _, name, _ in NETWORKS],
    output:
        reported("results/architecture/architecture.csv", "architecture", "paper"),
    log:
        "logs/tabulate_architectures.log",
    benchmark:
        "results/benchmarks/tabulate_architectures.tsv"
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("tabulate_architectures", lambda w: [row[:2] for row in NETWORKS]),
    script:
        "../scripts/tabulate_architectures.py"


rule compare_with_paper:
    """Each published figure, ours, and the reason for any difference."""
    input:
        published=WORKFLOW / "published.yaml",
        tables=published_tables(),
    output:
        table=reported("results/paper/comparison.csv", "comparison", "paper"),
        page="results/paper/comparison.md",
    log:
        "logs/compare_with_paper.log",
    benchmark:
        "results/benchmarks/compare_with_paper.tsv"
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("compare_with_paper", lambda w: None),
    script:
        "../scripts/compare_with_paper.py"
