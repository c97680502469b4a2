"""Decisions in stages: the best first step, the policy that follows it, and their sentences."""
