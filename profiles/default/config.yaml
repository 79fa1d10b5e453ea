# Snakemake reads this for every run.
rerun-incomplete: true
show-failed-logs: true
scheduler: greedy
# Snakemake's lock outlives a killed run. The Snakefile takes one that ends with its process.
nolock: true
