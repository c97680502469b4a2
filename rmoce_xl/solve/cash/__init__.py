"""How much cash to take now, when the utility is known."""
