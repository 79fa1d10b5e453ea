#!/usr/bin/env bash
# Adds ccpipe itself to the conda environment. Snakemake runs this under --sdm conda.
python -m pip install --no-deps --editable .
