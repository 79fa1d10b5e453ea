"""Experiments on known systems, and the settings and files of the workflow."""
