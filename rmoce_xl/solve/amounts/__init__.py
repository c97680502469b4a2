"""The search for the best mix. `best.py` is the way in, and docs/mix.md gives the method."""
