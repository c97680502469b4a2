"""What finding out is worth, and how far a probability may be off."""
