"""What the utility is, and what depends on knowing it."""
