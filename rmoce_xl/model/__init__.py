"""Outcomes, utilities, ambiguity sets and results: data and its checks."""
