"""Which one of several alternatives to take, and how firm that is."""
