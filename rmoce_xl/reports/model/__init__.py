"""The report on a simulated model, and the `model` template."""
