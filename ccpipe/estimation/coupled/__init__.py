"""Several coordinates, or the user's own equations, fitted by simulation to several sensors."""
