# What `snakemake --cores all` runs. A mistyped key is an error that names it, and a change reruns
# only what depends on it. docs/reference/config.md lists every key.
# Wherever a system or a run takes a number, [low, high] draws it uniformly.

# Every draw follows from this, so results are the same for any number of cores or batches.
seed: 0

# The methods that examples, studies and the catalogue can name.
methods:
  poly:
    identify: {method: poly, degree: 10}
    edges: {kind: none}
  sindy:
    identify: {method: sindy, degree: 10, threshold: 1.0e-5}
    edges: {kind: none}
  nn: # The paper's settings: a constant rate, no scaling, and a penalty on restoring(0).
    identify:
      method: nn
      width: 100
      depth: 2
      activation: relu
      epochs: 20000
      target_loss: 1.0e-7
      rate: 1.0e-4
      final_rate: null
      scale: false
      gauge_weight: 0.01
      device: cpu # With cuda, a batch's fits train as one stacked torch model.
    edges: {kind: linear, window: 0.1, trim: 0} # trim 0 starts each line at the range's very end.
  nn_annealed: # The library's defaults: scaled variables, and a rate that falls along a cosine.
    identify: {method: nn, rate: 3.0e-3, final_rate: 1.0e-6}
    edges: {kind: linear, window: 0.1}
  nn_odd: # Any method takes priors: odd, even, dissipative, or a known curve.
    identify: nn
    priors: {odd: [damping, restoring]}
  spline:
    identify: spline
  auto: # law, spline or poly, whichever describes the record most briefly.
    identify: auto

# One system, one training run and one validation run: figures 1, 2, 4 and 5.
examples:
  van_der_pol:
    system: van_der_pol
    methods: [poly, sindy, nn, nn_annealed]
    validation: {force: {kind: harmonic, amplitude: 1.384, frequency: 1.578}, x0: 0.458, v0: 0.033}
    # That is the run in the paper's text. Its caption has this one:
    # validation: {force: {kind: harmonic, amplitude: 1.384, frequency: 1.578}, x0: -0.385, v0: 0.213}
    compare_families: nn_annealed
    unconstrained_sindy: {degree: 10, threshold: 1.0e-5}
  stick_slip:
    system: stick_slip
    methods: [poly, sindy, nn, nn_annealed]
    validation: {force: {kind: harmonic, amplitude: 1.396, frequency: 0.306}, x0: 0.464, v0: -0.117}
    # That is the run in the paper's text. Its caption has this one:
    # validation: {force: {kind: harmonic, amplitude: 1.384, frequency: 0.578}, x0: 0.458, v0: 0.033}
    unconstrained_sindy: {degree: 10, threshold: 1.0e-5}

# Many systems, each with one training run and many validation runs: figure 3. A study also takes
#   noise: {position: 40, force: 20}      signal-to-noise ratios in dB, on the training runs
#   derivatives: {method: auto}           estimated, in place of the exact ones
#   friction: sticking                    a true sign(v), in place of tanh(500·v)
#   batch: 10                             systems a job, to spread a large study over a cluster
studies:
  van_der_pol:
    system: van_der_pol
    parameters: {mu: [0.5, 10], k: [0.5, 1.5]}
    systems: 30
    runs: 30
    methods: [poly, sindy, nn, nn_annealed, auto]
    training:
      force: {kind: harmonic, amplitude: [0, 2], frequency: [0, 5]}
      x0: [-0.5, 0.5]
      v0: [-0.5, 0.5]
    validation:
      force: {kind: harmonic, amplitude: [0, 2], frequency: [0, 5]}
      x0: [-0.5, 0.5]
      v0: [-0.5, 0.5]
  stick_slip: # The frequencies as printed.
    system: stick_slip
    parameters: {mu_n: [0.5, 1], k: [0.5, 1.5], c: [0.1, 0.5]}
    systems: 30
    runs: 30
    methods: [poly, sindy, nn, nn_annealed, auto]
    training:
      force: {kind: harmonic, amplitude: 2, frequency: [0, 5]}
      x0: [-0.5, 0.5]
      v0: [-0.5, 0.5]
    validation:
      force: {kind: harmonic, amplitude: [1, 1.5], frequency: [0, 5]}
      x0: [-0.5, 0.5]
      v0: [-0.5, 0.5]
  stick_slip_slow: # The frequencies that the paper's examples and results suggest.
    system: stick_slip
    parameters: {mu_n: [0.5, 1], k: [0.5, 1.5], c: [0.1, 0.5]}
    systems: 30
    runs: 30
    methods: [poly, sindy, nn, nn_annealed, auto]
    training:
      force: {kind: harmonic, amplitude: 2, frequency: [0.2, 0.5]}
      x0: [-0.5, 0.5]
      v0: [-0.5, 0.5]
    validation:
      force: {kind: harmonic, amplitude: [1, 1.5], frequency: [0.2, 0.5]}
      x0: [-0.5, 0.5]
      v0: [-0.5, 0.5]
  # The follow-up paper's table: one system, 20 draws of the noise. See curve_errors.csv.
  noise_x_40dB: &noise
    system: stick_slip
    systems: 20
    runs: 1
    samples: 1000
    methods: [sindy, nn_annealed, nn_odd, spline, auto]
    training: {force: {kind: harmonic, amplitude: 2, frequency: 0.3}, x0: -0.076, v0: 0.146}
    noise: {position: 40}
    derivatives: {method: auto}
  noise_x_20dB: {<<: *noise, noise: {position: 20}}
  noise_F_40dB: {<<: *noise, noise: {force: 40}, derivatives: {method: exact}}
  noise_F_20dB: {<<: *noise, noise: {force: 20}, derivatives: {method: exact}}

# Your own systems, as formulas. Name one in a study, an example or the catalogue.
systems:
#  stop_and_drag:
#    family: velocity
#    damping: c * v * abs(v)
#    restoring: k * x if x < gap else k * x + 5 * (x - gap)
#    parameters: {c: [0.1, 0.4], k: [0.5, 1.5], gap: 0.3}
#    training: {force: {kind: chirp, amplitude: 1, start: 0.3, end: 3}}
#    validation: {force: {kind: multisine, amplitude: 0.5, low: 0.3, high: 3, tones: 8}}

# The paper's 20 systems, all with the same settings: figures 6 and 7, and a gallery.
catalogue:
  methods: [nn_annealed]
  friction: [smooth, sticking] # Systems with Coulomb friction run once in each way.
  compare_families: nn_annealed

# The paper's appendix C: each list varies one setting of the method.
architecture:
  example: stick_slip
  method: nn
  width: [10, 20, 50, 100, 150, 200]
  depth: [1, 2, 3, 4]
  activation: [leaky_relu, relu, tanh, rrelu, silu, sin, gelu, selu, sigmoid, softplus]

# Your own files. The keys are the options of `ccpipe identify`, and so are the method names:
# `nn` here is the library's default, not the entry above.
records:
  simulated_rig:
    training: examples/simulated_rig.csv
    validation: examples/simulated_rig_test.csv
    time: t
    position: x
    force: F
    methods: [auto]
  silverbox: # These two run if CCPIPE_DATA names a folder with their files. See docs/results.md.
    skip_if_missing: true
    training: {path: &silverbox $CCPIPE_DATA/silverbox/SNLS80mV.csv, window: [66.6, 173.198]}
    validation:
      - {name: multisine, path: *silverbox, window: [173.198, 208.732]}
      - {name: arrow, path: *silverbox, window: [0.163, 66.477]}
      - {name: arrow_no_extrapolation, path: *silverbox, window: [0.163, 52.592]}
    rate: 610.35
    position: V2
    force: V1
    methods: [poly, nn, auto]
  emps:
    skip_if_missing: true
    training: $CCPIPE_DATA/emps/DATA_EMPS.mat
    validation: $CCPIPE_DATA/emps/DATA_EMPS_PULSES.mat
    position: qm
    force: vir
    force_scale: 35.15065188
    init_samples: 20

figures:
  style: ticks
  palette: colorblind
  dpi: 200
  formats: [png, pdf]
