"""What the work runs on: clocks and budgets, cores and memory, workers, kernels and files."""
