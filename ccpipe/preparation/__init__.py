"""From records as they were taken to samples of the motion: faults, the release, derivatives."""
