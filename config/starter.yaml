# What `ccpipe run` does in this folder. Results go to results/, and `ccpipe run -n` shows the plan.
# A change here or in a data file reruns only what depends on it. A mistyped key is an error.

# Many runs of one rig, under conditions such as a temperature. Each entry gives one model across
# them: open results/campaigns/<name>/report.html. runs.csv, beside it, has a row for each run.
campaigns:
  warm_mount: # This example is simulated.
    sheet: examples/simulated_campaign/runs.csv # A row a file, with its conditions and its role.
    # Or take the conditions from the files' names:
    # files: examples/simulated_campaign/mount_*.csv
    # pattern: "{temperature}C"

# Single measurements. Each entry gives results/records/<name>/<method>/report.html, with
# model.json beside it, and its scores in results/records/<name>/rmse.csv.
records:
  simulated_rig: # Put your files in place of this example. Paths start from this folder.
    training: examples/simulated_rig.csv # Or a list of runs of one system.
    validation: examples/simulated_rig_test.csv # Runs to score on. Leave it out if there are none.
    time: t # A column is a name, or a number from 1. With no time column, give `rate` in hertz.
    position: x
    force: F # Leave it out for a free decay.
    methods: [auto] # Or several of those that `ccpipe identify --method` takes.
    # sweep: true # For a table of amplitude and phase against frequency, with no time, position or force above.
    # band: [1, 5] # Fit and score these frequencies alone.
    # mass: 0.5 # Estimated if not given.
    # family: velocity # damping(ẋ). With `position` it is damping(x)·ẋ. By default both are tried.
    # instruments: {delay: 0.002} # Or ideal. By default their flaws are looked for.
    # memory: lugre # Or none. By default it is looked for, unless a family is named.
    # base: y # The position of a shaker's table; or base_acceleration.
    # imposed: true # A test machine imposed the position, and the force is the response.
    # To keep a stretch of a file: training: {path: rig.csv, window: [25, 90]}

# The rest is a small study, which shows how well each method recovers a system that is known.
# It gives results/studies/<name>/scores.png and rmse.csv. Delete it if you only fit records.
systems:
  hardening_spring: # [low, high] draws a number uniformly, for each system of the study.
    family: velocity
    damping: c * v
    restoring: k * x + k3 * x^3
    parameters: {c: [0.2, 0.4], k: [0.8, 1.2], k3: [0.2, 0.6]}
    training: {force: {kind: chirp, amplitude: 1, start: 0.3, end: 2}}
    validation: {force: {kind: multisine, amplitude: 0.5, low: 0.3, high: 2}}

methods: # The study's methods, under names of your choice.
  cubic:
    identify: {method: poly, degree: 3}
  network:
    identify: {method: nn, width: 32, epochs: 3000}
    edges: {kind: linear}

studies:
  noisy_spring:
    system: hardening_spring
    systems: 4
    runs: 3 # Validation runs for each system.
    noise: {position: 60} # Signal-to-noise ratio, in dB.
    derivatives: {method: auto}
    methods: [cubic, network]
