"""What engineers read off a model: equilibria, the backbone and the forced response."""
