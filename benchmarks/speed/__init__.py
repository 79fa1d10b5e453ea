"""Trials of speed and memory. Each times its baseline in the same run."""
