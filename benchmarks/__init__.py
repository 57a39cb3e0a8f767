"""Speed, memory and tightness, measured. Run `python -m benchmarks --help`."""
