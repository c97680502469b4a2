"""Run with `python -m benchmarks`. It needs the `benchmarks` extra."""
