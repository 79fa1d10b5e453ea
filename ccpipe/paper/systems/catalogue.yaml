# The 20 systems of Gonzalez and Lara (2025), doi:10.1007/s11071-025-11744-6.
# Values marked "ours" are not in the paper. Nor are the validation runs, but for the first two.

van_der_pol:
  title: van der Pol
  source: main
  family: position
  damping: mu * (x^2 - 1)
  restoring: k * x
  parameters: {mu: 0.501, k: 1.22}
  training: {force: {kind: harmonic, amplitude: 0.834, frequency: 1.512}, x0: -0.353, v0: -0.408}
  validation: {force: {kind: harmonic, amplitude: 1.384, frequency: 1.578}, x0: 0.458, v0: 0.033}

stick_slip:
  title: Stick-slip
  source: main
  family: velocity
  damping: c * v + mu_n * sign(v)
  restoring: k * x
  parameters: {c: 0.386, mu_n: 0.801, k: 1.274}
  training: {force: {kind: harmonic, amplitude: 2, frequency: 0.363}, x0: -0.076, v0: 0.146}
  validation: {force: {kind: harmonic, amplitude: 1.396, frequency: 0.306}, x0: 0.464, v0: -0.117}

duffing:
  title: Duffing (chaotic)
  source: appendix_d
  <<: &appendix_d
    family: position
    training: {force: {kind: harmonic, amplitude: 0.5, frequency: 1.2}, x0: 0.5, v0: 0.5}
    validation: {force: {kind: harmonic, amplitude: 0.4, frequency: 1.3}, x0: -0.3, v0: 0.2}
  damping: delta
  restoring: alpha * x + beta * x^3
  parameters: {delta: 0.3, alpha: -1, beta: 1}

impact:
  title: Impact
  source: appendix_d
  <<: *appendix_d
  damping: c
  restoring: k * x + k * max(x - x_lim, 0)
  parameters: {c: 0.1, k: 0.5, x_lim: 0.5}

fitzhugh_nagumo:
  title: FitzHugh–Nagumo
  source: appendix_d
  family: position
  damping: x^2 - 1 + epsilon * b
  restoring: epsilon * (a + (1 - b) * x + b * x^3 / 3)
  parameters: {a: 0.7, b: 0.8, epsilon: 0.08}
  training:
    # ε·b·I + dI/dt for the current I = 2·cos(1.2·t), as one cosine.
    force: {kind: harmonic, amplitude: 2.4034109095200513, frequency: 1.2, phase: 1.5175134752352042}
    x0: 0.5
    v0: 0.5
  validation: {force: {kind: harmonic, amplitude: 2, frequency: 1.3}, x0: -0.3, v0: 0.2}

dieterich_ruina:
  title: Dieterich–Ruina
  source: appendix_e
  <<: &appendix_e
    family: velocity
    training: {force: {kind: harmonic, amplitude: 2, frequency: 0.3}, x0: 0.1, v0: 0.1}
    validation: {force: {kind: harmonic, amplitude: 1.6, frequency: 0.26}, x0: 0.3, v0: -0.1}
  damping: >-
    c * v + sign(v) * (f + a * log((abs(v) + epsilon) / v_f)
    + b * log(d + v_f / (abs(v) + epsilon)))
  restoring: k * x
  parameters: {c: 0.1, f: 0.5, k: 1, a: 0.07, b: 0.09, d: 0.022, v_f: 3.0e-3, epsilon: 1.0e-6}

stribeck:
  title: Stribeck
  source: appendix_e
  <<: *appendix_e
  damping: c * v + sign(v) * (f + a * exp(-(abs(v) / v_f)^b))
  restoring: k * x + beta * x^3
  parameters: {c: 0.1, f: 0.5, k: 1, a: 0.07, beta: 0.3, v_f: 0.1, b: 2} # v_f and b: ours

coulomb_tanh_power:
  title: Coulomb-tanh-power
  source: appendix_e
  <<: *appendix_e
  damping: c * v + f * tanh(alpha * v^gamma)
  restoring: k * x + beta * x^3
  parameters: {c: 0.1, f: 0.5, k: 1, alpha: 500, beta: 0.3, gamma: 3}

backlash:
  title: Backlash
  source: appendix_e
  <<: *appendix_e
  damping: c * v + f * sign(v)
  restoring: min(k * x + d, 0) + max(k * x - d, 0)
  parameters: {c: 0.1, f: 0.5, k: 2, d: 0.5}

piecewise_1:
  title: Piecewise 1
  source: appendix_e
  <<: *appendix_e
  damping: c * v + f * sign(v)
  restoring: (x - 1)^3 if x < 0.5 else 1 if x < 1 else x^2
  parameters: {c: 0.1, f: 0.5}

piecewise_2:
  title: Piecewise 2
  source: appendix_e
  <<: *appendix_e
  damping: c * v + f * sign(v)
  restoring: >-
    2 * x - 3 if x < -0.3 else (x - 1)^3 if x < 0.5 else 1 if x < 1
    else x^2 if x < 1.5 else 0.5 * x
  parameters: {c: 0.1, f: 0.5}

# The paper's tables name these nine without numbers: all parameters and runs are ours.

air_damping:
  title: Nonlinear air damping
  family: position
  <<: &tables
    source: tables
    training: {force: {kind: harmonic, amplitude: 0.5, frequency: 1.2}, x0: 0.5, v0: 0.5}
    validation: {force: {kind: harmonic, amplitude: 0.4, frequency: 1.3}, x0: -0.3, v0: 0.2}
  damping: c0 + c1 * x
  restoring: k * x + a * x^3
  parameters: {c0: 0.3, c1: 0.2, k: 1, a: 0.5}

duffing_holmes:
  title: Duffing–Holmes
  family: position
  <<: *tables
  damping: delta + beta * x
  restoring: a * x + k * x^3
  parameters: {delta: 0.3, beta: 0.1, a: -1, k: 1}

vocal_fold:
  title: Vocal fold
  family: position
  <<: *tables
  damping: a + b * x
  restoring: t0 * x + k * x^3
  parameters: {a: 0.2, b: -0.15, t0: 1.5, k: 0.3}

ship_roll:
  title: Ship roll
  family: position
  <<: *tables
  damping: b1 + b2 * x^2
  restoring: buoyancy * x
  parameters: {b1: 0.1, b2: 0.4, buoyancy: 1}

electrostatic_mems:
  title: Electrostatic MEMS
  family: position
  <<: *tables
  damping: c_e / (d - x)^3
  restoring: k * x - pull / (2 * (d - x)^2) # pull is ε0·A·V², for a fixed bias V
  parameters: {c_e: 2, d: 2, k: 1, pull: 0.3}

duffing_damper:
  title: Duffing damper
  family: velocity
  <<: *tables
  damping: c * v
  restoring: k * x + alpha * x^3
  parameters: {c: 0.2, k: 1, alpha: 0.5}

mems_resonator:
  title: MEMS/NEMS resonator
  family: velocity
  <<: *tables
  damping: c1 * v + c3 * v^3
  restoring: k1 * x + k3 * x^3
  parameters: {c1: 0.05, c3: 0.3, k1: 1, k3: 0.4}

pendulum:
  title: Damped pendulum
  family: velocity
  <<: *tables
  damping: a * v
  restoring: b * sin(x)
  parameters: {a: 0.2, b: 2}

piecewise_spring:
  title: Piecewise spring
  family: velocity
  <<: *tables
  damping: c * v
  restoring: k1 * x if abs(x) < d else k2 * x
  parameters: {c: 0.2, k1: 1, k2: 2, d: 0.5}
