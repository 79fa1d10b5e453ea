"""The version, in a module of its own so that no layer need import the package above it."""

__version__ = "0.1.0"
