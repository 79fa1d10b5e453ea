# snakemake --workflow-profile profiles/slurm
# Runtimes are in minutes, for a batch of 30 systems with 30 runs each, with room to spare.
executor: slurm
jobs: 200
latency-wait: 60
rerun-incomplete: true
show-failed-logs: true
scheduler: greedy

default-resources:
  mem_mb: 1000
  runtime: 5
  # slurm_account: your_account
  # slurm_partition: your_partition

set-threads:
  generate_data: 4
  read_records: 1
  estimate_derivatives: 1
  identify: 4
  identify_on_gpu: 1
  fit_extrapolation: 1
  validate: 1
  summarise: 1
  report_fit: 1
  fit_whole: 1
  fit_runs: 1
  fit_campaign: 1
  check_campaigns: 1
  tabulate_coefficients: 1
  compare_families: 4
  try_unconstrained_sindy: 1
  train_architecture: 1
  tabulate_architectures: 1
  compare_with_paper: 1
  draw_example: 1
  draw_scores: 1
  draw_families: 1
  draw_catalogue: 1
  save_config: 1

set-resources:
  generate_data: {mem_mb: 2000, runtime: 15}
  read_records: {mem_mb: 4000, runtime: 5}
  estimate_derivatives: {mem_mb: 2000, runtime: 10}
  identify: {mem_mb: 4000, runtime: 60}
  # The rule asks for one GPU itself. Name your cluster's GPU partition here; do not add `gres`.
  identify_on_gpu: {mem_mb: 8000, runtime: 30, slurm_partition: gpu}
  fit_extrapolation: {mem_mb: 1000, runtime: 5}
  validate: {mem_mb: 2000, runtime: 15}
  summarise: {mem_mb: 1000, runtime: 5}
  report_fit: {mem_mb: 2000, runtime: 10}
  fit_whole: {mem_mb: 4000, runtime: 60}
  fit_runs: {mem_mb: 2000, runtime: 30}
  fit_campaign: {mem_mb: 4000, runtime: 60}
  check_campaigns: {mem_mb: 1000, runtime: 5}
  tabulate_coefficients: {mem_mb: 1000, runtime: 5}
  # With a cuda method this rule asks for a GPU too, and then needs the partition.
  compare_families: {mem_mb: 4000, runtime: 20}
  try_unconstrained_sindy: {mem_mb: 1000, runtime: 10}
  train_architecture: {mem_mb: 2000, runtime: 20}
  tabulate_architectures: {mem_mb: 1000, runtime: 5}
  compare_with_paper: {mem_mb: 1000, runtime: 5}
  draw_example: {mem_mb: 1000, runtime: 5}
  draw_scores: {mem_mb: 1000, runtime: 5}
  draw_families: {mem_mb: 1000, runtime: 5}
  draw_catalogue: {mem_mb: 1000, runtime: 5}
  save_config: {mem_mb: 1000, runtime: 5}

# A job of seconds would wait longer in the queue than it runs, so it travels with its neighbours.
groups:
  - generate_data=prepare
  - read_records=prepare
  - estimate_derivatives=prepare
  - fit_extrapolation=score
  - validate=score
  - summarise=summarise
  - draw_scores=summarise
  - tabulate_coefficients=present
  - draw_example=present
  - draw_families=present
  - draw_catalogue=present
  - report_fit=present
group-components:
  - score=2
  - present=4
