# Every rule on a few small problems, for tests and for trying a cluster:
#   snakemake --cores all --configfile config/tiny.yaml
methods:
  poly:
    identify: {method: poly, degree: 3}
    edges: {kind: none}
  nn:
    identify: {method: nn, width: 16, epochs: 1500}
    edges: {kind: linear, window: 0.1}

systems:
  soft_stop:
    family: velocity
    damping: c * v
    restoring: k * x if x < 0.2 else k * x + (x - 0.2)
    parameters: {c: [0.2, 0.4], k: [0.8, 1.2]}
    training: {force: {kind: chirp, amplitude: 1, start: 0.3, end: 2}}
    validation: {force: {kind: multisine, amplitude: 0.5, low: 0.3, high: 2}}

examples:
  van_der_pol:
    system: van_der_pol
    methods: [poly]
    samples: 200
    compare_families: poly
    unconstrained_sindy: {degree: 3}

studies:
  stop:
    system: soft_stop
    systems: 3
    runs: 2
    batch: 2
    samples: 200
    noise: {position: 70}
    derivatives: {method: auto}
    methods: [poly, nn]

catalogue:
  systems: [backlash]
  friction: [sticking]
  samples: 200
  methods: [nn]

architecture: {example: van_der_pol, method: nn, width: [8]}

records:
  rig:
    training: examples/simulated_rig.csv
    validation: examples/simulated_rig_test.csv
    family: velocity
    methods: [poly]
  two_masses:
    training: examples/simulated_two_masses.csv
    position: [left, right]
    methods: [law]
  sweep: {training: examples/simulated_sweep.csv, sweep: true, band: [9, 12], methods: [law]}

campaigns:
  mount: {files: "examples/simulated_campaign/mount_[246]0C.csv", pattern: "{temperature}C", batch: 2}

figures: {dpi: 60, formats: [png]}
