"""Systems whose law is known: formulas, forces and the catalogue."""
