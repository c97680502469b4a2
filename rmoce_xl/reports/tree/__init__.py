"""The report on a decision tree, and the `tree` template."""
