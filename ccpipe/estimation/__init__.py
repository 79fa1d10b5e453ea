"""One structure, fitted by simulation: multiple shooting, descent, noise and covariance."""
