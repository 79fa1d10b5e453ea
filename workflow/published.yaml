# The figures of Gonzalez and Lara (2025), doi:10.1007/s11071-025-11744-6, and where ours are.
# Ours is the median of `column` over the rows of results/<table> that match `where`.

reasons:
  solver: The published errors are probably the floor of the solver's default tolerance, since
    exact coefficients cannot give them. Ours runs at 1e-10.
  unbiased: We refit the kept terms by least squares. No term is dropped here, so SINDy-CC equals
    Poly-CC.
  start: A network's result depends on its random start. Ours is the network with the lowest loss
    of the last 1,000 epochs, since Adam's loss spikes at a constant rate.
  outside: Over half of the validation runs leave the training range, where a linear edge cannot
    follow μ(x² − 1).
  printed: The printed Ω in [0, 5] takes many validation runs outside the training range. The
    slow range, [0.2, 0.5], is inferred from the paper's examples, and comes near its results.
  finished: Ours is the mean of the runs that finished. Outside the training range the polynomials
    diverge, and the paper does not say how it counts such runs.
  noise: Our own derivatives, training and gauge, on an even grid across the training range. The
    follow-up's code was not run.
  refined: The follow-up has no such method. auto fits a closed-form law, by simulating the record
    where x is noisy. Its damping error is nearly all within 0.005 of ẋ = 0, where noise on x hides
    the difference between tanh(500·ẋ) and a jump.
  unsettled: At this rate the training is far from its end after 20,000 epochs, so the loss depends
    strongly on the random start. Ours is one start.
  machine: Another machine, and other versions of the libraries.
  compiled: The compiled trainer finds the same gradients in N + H² operations, where torch
    takes N·H².

figures:
  - table: examples/van_der_pol/rmse.csv
    rows:
      - {quantity: 'van der Pol example: RMSE, Poly', published: 0.0033, where: {method: poly}, column: rmse, reason: solver}
      - {quantity: 'van der Pol example: RMSE, SINDy', published: 0.0031, where: {method: sindy}, column: rmse, reason: solver}
      - {quantity: 'van der Pol example: RMSE, NN', published: 0.004, where: {method: nn}, column: rmse, reason: solver}
  - table: examples/stick_slip/rmse.csv
    rows:
      - {quantity: 'Stick-slip example: RMSE, Poly', published: 0.16, where: {method: poly}, column: rmse}
      - {quantity: 'Stick-slip example: RMSE, SINDy', published: 0.13, where: {method: sindy}, column: rmse, reason: unbiased}
      - {quantity: 'Stick-slip example: RMSE, NN', published: 0.005, where: {method: nn}, column: rmse, reason: start}
  - table: examples/van_der_pol/coefficients.csv
    rows:
      - {quantity: 'van der Pol example: μ, Poly', published: 0.501, where: {method: poly, curve: damping, power: 2}, column: coefficient}
      - {quantity: 'van der Pol example: k, Poly', published: 1.22, where: {method: poly, curve: restoring, power: 1}, column: coefficient}
      - {quantity: 'van der Pol example: μ, SINDy', published: 0.501, where: {method: sindy, curve: damping, power: 2}, column: coefficient}
      - {quantity: 'van der Pol example: k, SINDy', published: 1.22, where: {method: sindy, curve: restoring, power: 1}, column: coefficient}
  - table: studies/van_der_pol/summary.csv
    rows:
      - {quantity: 'van der Pol study: median RMSE, Poly', published: exact to rounding, where: {method: poly}, column: median}
      - {quantity: 'van der Pol study: median RMSE, SINDy', published: exact to rounding, where: {method: sindy}, column: median}
      - {quantity: 'van der Pol study: median RMSE, NN', published: somewhat worse, where: {method: nn}, column: median, reason: outside}
  - table: studies/stick_slip/summary.csv
    rows:
      - {quantity: 'Stick-slip study, Ω as printed: mean RMSE, Poly', published: 0.15, where: {method: poly}, column: mean_finished, reason: finished}
      - {quantity: 'Stick-slip study, Ω as printed: mean RMSE, SINDy', published: 0.16, where: {method: sindy}, column: mean_finished, reason: finished}
      - {quantity: 'Stick-slip study, Ω as printed: mean RMSE, NN', published: 0.003, where: {method: nn}, column: mean_finished, reason: printed}
      - {quantity: 'Stick-slip study, Ω as printed: share inside the training range', published: 1, where: {method: nn}, column: inside, reason: printed}
  - table: studies/stick_slip_slow/summary.csv
    rows:
      - {quantity: 'Stick-slip study, slow Ω: mean RMSE, Poly', published: 0.15, where: {method: poly}, column: mean_finished, reason: finished}
      - {quantity: 'Stick-slip study, slow Ω: mean RMSE, SINDy', published: 0.16, where: {method: sindy}, column: mean_finished, reason: finished}
      - {quantity: 'Stick-slip study, slow Ω: mean RMSE, NN', published: 0.003, where: {method: nn}, column: mean_finished, reason: start}
      - {quantity: 'Stick-slip study, slow Ω: share inside the training range', published: 1, where: {method: nn}, column: inside, reason: printed}
  - table: examples/van_der_pol/unconstrained_sindy.csv
    rows:
      - {quantity: 'Unconstrained SINDy: RMSE, van der Pol', published: as SINDy-CC, column: rmse}
  - table: examples/stick_slip/unconstrained_sindy.csv
    rows:
      - {quantity: 'Unconstrained SINDy: RMSE, stick-slip', published: over 1e6, column: rmse}
  - table: examples/van_der_pol/families.csv
    rows:
      - {quantity: Family that predicts van der Pol, published: position, column: answer}
  - table: studies/stick_slip/fits.csv
    rows:
      - {quantity: 'Seconds a fit, Poly', published: 0.02, where: {method: poly}, column: seconds, reason: machine}
      - {quantity: 'Seconds a fit, SINDy', published: 0.031, where: {method: sindy}, column: seconds, reason: machine}
      - {quantity: 'Seconds a fit, NN', published: 37, where: {method: nn}, column: seconds, reason: compiled}
  - table: architecture/architecture.csv
    rows:
      - {quantity: 'Final loss, width 10', published: 0.0009, where: {varied: width, value: 10}, column: loss, reason: unsettled}
      - {quantity: 'Final loss, width 20', published: 0.00016, where: {varied: width, value: 20}, column: loss, reason: start}
      - {quantity: 'Final loss, width 50', published: 4.5e-05, where: {varied: width, value: 50}, column: loss, reason: start}
      - {quantity: 'Final loss, width 100', published: 2.5e-05, where: {varied: width, value: 100}, column: loss, reason: start}
      - {quantity: 'Final loss, width 150', published: 2.9e-05, where: {varied: width, value: 150}, column: loss, reason: start}
      - {quantity: 'Final loss, width 200', published: 3.6e-05, where: {varied: width, value: 200}, column: loss, reason: start}
      - {quantity: 'Final loss, depth 1', published: 0.063, where: {varied: depth, value: 1}, column: loss, reason: start}
      - {quantity: 'Final loss, depth 2', published: 2.5e-05, where: {varied: depth, value: 2}, column: loss, reason: start}
      - {quantity: 'Final loss, depth 3', published: 1.6e-05, where: {varied: depth, value: 3}, column: loss, reason: start}
      - {quantity: 'Final loss, depth 4', published: 9.0e-06, where: {varied: depth, value: 4}, column: loss, reason: start}
      - {quantity: 'Final loss, activation leaky_relu', published: 2.2e-05, where: {varied: activation, value: leaky_relu}, column: loss, reason: start}
      - {quantity: 'Final loss, activation relu', published: 2.5e-05, where: {varied: activation, value: relu}, column: loss, reason: start}
      - {quantity: 'Final loss, activation tanh', published: 0.00016, where: {varied: activation, value: tanh}, column: loss, reason: start}
      - {quantity: 'Final loss, activation rrelu', published: 0.0009, where: {varied: activation, value: rrelu}, column: loss, reason: start}
      - {quantity: 'Final loss, activation silu', published: 0.0016, where: {varied: activation, value: silu}, column: loss, reason: unsettled}
      - {quantity: 'Final loss, activation sin', published: 0.0098, where: {varied: activation, value: sin}, column: loss, reason: start}
      - {quantity: 'Final loss, activation gelu', published: 0.011, where: {varied: activation, value: gelu}, column: loss, reason: start}
      - {quantity: 'Final loss, activation selu', published: 0.011, where: {varied: activation, value: selu}, column: loss, reason: start}
      - {quantity: 'Final loss, activation sigmoid', published: 0.011, where: {varied: activation, value: sigmoid}, column: loss, reason: start}
      - {quantity: 'Final loss, activation softplus', published: 0.049, where: {varied: activation, value: softplus}, column: loss, reason: start}
      - {quantity: 'Seconds, width 10', published: 19, where: {varied: width, value: 10}, column: seconds, reason: compiled}
      - {quantity: 'Seconds, width 20', published: 23, where: {varied: width, value: 20}, column: seconds, reason: compiled}
      - {quantity: 'Seconds, width 50', published: 27, where: {varied: width, value: 50}, column: seconds, reason: compiled}
      - {quantity: 'Seconds, width 100', published: 37, where: {varied: width, value: 100}, column: seconds, reason: compiled}
      - {quantity: 'Seconds, width 150', published: 55, where: {varied: width, value: 150}, column: seconds, reason: compiled}
      - {quantity: 'Seconds, width 200', published: 72, where: {varied: width, value: 200}, column: seconds, reason: compiled}
      - {quantity: 'Seconds, depth 1', published: 19, where: {varied: depth, value: 1}, column: seconds, reason: machine}
      - {quantity: 'Seconds, depth 2', published: 37, where: {varied: depth, value: 2}, column: seconds, reason: compiled}
      - {quantity: 'Seconds, depth 3', published: 55, where: {varied: depth, value: 3}, column: seconds, reason: machine}
      - {quantity: 'Seconds, depth 4', published: 72, where: {varied: depth, value: 4}, column: seconds, reason: machine}
      - {quantity: 'Seconds, activation leaky_relu', published: 35, where: {varied: activation, value: leaky_relu}, column: seconds, reason: compiled}
      - {quantity: 'Seconds, activation relu', published: 37, where: {varied: activation, value: relu}, column: seconds, reason: compiled}
      - {quantity: 'Seconds, activation tanh', published: 37, where: {varied: activation, value: tanh}, column: seconds, reason: machine}
      - {quantity: 'Seconds, activation rrelu', published: 37, where: {varied: activation, value: rrelu}, column: seconds, reason: machine}
      - {quantity: 'Seconds, activation silu', published: 45, where: {varied: activation, value: silu}, column: seconds, reason: machine}
      - {quantity: 'Seconds, activation sin', published: 39, where: {varied: activation, value: sin}, column: seconds, reason: machine}
      - {quantity: 'Seconds, activation gelu', published: 47, where: {varied: activation, value: gelu}, column: seconds, reason: machine}
      - {quantity: 'Seconds, activation selu', published: 37, where: {varied: activation, value: selu}, column: seconds, reason: machine}
      - {quantity: 'Seconds, activation sigmoid', published: 35, where: {varied: activation, value: sigmoid}, column: seconds, reason: machine}
      - {quantity: 'Seconds, activation softplus', published: 51, where: {varied: activation, value: softplus}, column: seconds, reason: machine}
  # The follow-up, arXiv:2601.21720.
  - table: studies/noise_F_40dB/curve_errors.csv
    rows:
      - {quantity: 'Noise on F, 40 dB: damping RMSE, NN', published: 0.0052, where: {method: nn_annealed, curve: damping}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on F, 40 dB: restoring RMSE, NN', published: 0.0036, where: {method: nn_annealed, curve: restoring}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on F, 40 dB: damping RMSE, NN odd', published: 0.0021, where: {method: nn_odd, curve: damping}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on F, 40 dB: restoring RMSE, NN odd', published: 0.0016, where: {method: nn_odd, curve: restoring}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on F, 40 dB: damping RMSE, SINDy', published: 0.2, where: {method: sindy, curve: damping}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on F, 40 dB: restoring RMSE, SINDy', published: 0.082, where: {method: sindy, curve: restoring}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on F, 40 dB: damping RMSE, best published against auto', published: 0.0021, where: {method: auto, curve: damping}, column: rmse_over_range, reason: refined}
      - {quantity: 'Noise on F, 40 dB: restoring RMSE, best published against auto', published: 0.0016, where: {method: auto, curve: restoring}, column: rmse_over_range, reason: refined}
  - table: studies/noise_F_20dB/curve_errors.csv
    rows:
      - {quantity: 'Noise on F, 20 dB: damping RMSE, NN', published: 0.046, where: {method: nn_annealed, curve: damping}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on F, 20 dB: restoring RMSE, NN', published: 0.041, where: {method: nn_annealed, curve: restoring}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on F, 20 dB: damping RMSE, NN odd', published: 0.017, where: {method: nn_odd, curve: damping}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on F, 20 dB: restoring RMSE, NN odd', published: 0.017, where: {method: nn_odd, curve: restoring}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on F, 20 dB: damping RMSE, best published against auto', published: 0.017, where: {method: auto, curve: damping}, column: rmse_over_range, reason: refined}
      - {quantity: 'Noise on F, 20 dB: restoring RMSE, best published against auto', published: 0.017, where: {method: auto, curve: restoring}, column: rmse_over_range, reason: refined}
  - table: studies/noise_x_40dB/curve_errors.csv
    rows:
      - {quantity: 'Noise on x, 40 dB: damping RMSE, NN', published: 0.14, where: {method: nn_annealed, curve: damping}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on x, 40 dB: restoring RMSE, NN', published: 0.074, where: {method: nn_annealed, curve: restoring}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on x, 40 dB: damping RMSE, NN odd', published: 0.12, where: {method: nn_odd, curve: damping}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on x, 40 dB: restoring RMSE, NN odd', published: 0.062, where: {method: nn_odd, curve: restoring}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on x, 40 dB: damping RMSE, SINDy', published: 1.2, where: {method: sindy, curve: damping}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on x, 40 dB: restoring RMSE, SINDy', published: 1.1, where: {method: sindy, curve: restoring}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on x, 40 dB: damping RMSE, best published against auto', published: 0.12, where: {method: auto, curve: damping}, column: rmse_over_range, reason: refined}
      - {quantity: 'Noise on x, 40 dB: restoring RMSE, best published against auto', published: 0.062, where: {method: auto, curve: restoring}, column: rmse_over_range, reason: refined}
  - table: studies/noise_x_20dB/curve_errors.csv
    rows:
      - {quantity: 'Noise on x, 20 dB: damping RMSE, NN', published: 0.54, where: {method: nn_annealed, curve: damping}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on x, 20 dB: restoring RMSE, NN', published: 0.4, where: {method: nn_annealed, curve: restoring}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on x, 20 dB: damping RMSE, NN odd', published: 0.34, where: {method: nn_odd, curve: damping}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on x, 20 dB: restoring RMSE, NN odd', published: 0.16, where: {method: nn_odd, curve: restoring}, column: rmse_over_range, reason: noise}
      - {quantity: 'Noise on x, 20 dB: damping RMSE, best published against auto', published: 0.34, where: {method: auto, curve: damping}, column: rmse_over_range, reason: refined}
      - {quantity: 'Noise on x, 20 dB: restoring RMSE, best published against auto', published: 0.16, where: {method: auto, curve: restoring}, column: rmse_over_range, reason: refined}
