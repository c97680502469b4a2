"""Where outcomes come from, and how far a sample can mislead."""
