"""How much to take of each of several things."""
