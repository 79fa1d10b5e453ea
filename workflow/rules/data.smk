# Simulated or measured records, and their derivatives.


rule generate_data:
    """Draw a batch of systems and runs, and solve them with LSODA."""
    output:
        staged("{purpose}.npz"),
    log:
        "logs/generate_data/{group}/{name}/{batch}-{purpose}.log",
    benchmark:
        "results/benchmarks/generate_data/{group}/{name}/{batch}-{purpose}.tsv"
    wildcard_constraints:
        group="studies|examples|catalogue",
    conda:
        "../../environment.yml"
    threads: generating_threads
    params:
        stamp=stamp("generate_data", sources),
    script:
        "../scripts/generate_data.py"


rule read_records:
    """Read the user's files. They are no inputs, since the stamp holds a hash of each."""
    output:
        staged("{purpose}.npz"),
    log:
        "logs/read_records/{group}/{name}/{batch}-{purpose}.log",
    benchmark:
        "results/benchmarks/read_records/{group}/{name}/{batch}-{purpose}.tsv"
    wildcard_constraints:
        group="records",
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("read_records", sources),
    script:
        "../scripts/read_records.py"


rule estimate_derivatives:
    """Leave out the training records' faulty samples, and fill in x, v and ẍ."""
    input:
        training=staged("training.npz"),
    output:
        prepared=staged("prepared.npz"),
        derivatives=staged("derivatives.npz"),
        trimmed=staged("trimmed.npz"),
        warnings=staged("warnings.json"),
    log:
        "logs/estimate_derivatives/{group}/{name}/{batch}.log",
    benchmark:
        "results/benchmarks/estimate_derivatives/{group}/{name}/{batch}.tsv"
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("estimate_derivatives", preparation),
    script:
        "../scripts/estimate_derivatives.py"


rule save_config:
    """Keep the config, with every default filled in, beside the results."""
    output:
        "results/config.json",
    log:
        "logs/save_config.log",
    benchmark:
        "results/benchmarks/save_config.tsv"
    conda:
        "../../environment.yml"
    params:
        stamp=stamp("save_config", lambda w: CONFIG),
    script:
        "../scripts/save_config.py"
