"""Speed, accuracy and other tools, measured. See docs/benchmarks.md and docs/results.md."""
