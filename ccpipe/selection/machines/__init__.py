"""Equations of common machines. Each is written for the records, and must earn its place."""
