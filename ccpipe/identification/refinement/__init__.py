"""Curves grown part by part and fitted to a record by simulating it: `law` and `spline`."""
