"""Figures, drawn on given axes, and the page that reports a fit."""
