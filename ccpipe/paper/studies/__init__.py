"""Experiments on systems whose law is known."""
