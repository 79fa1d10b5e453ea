"""What the Snakemake workflow needs: its config, its plan, and the files between stages."""
