"""Which utility in the ball is the worst, and the best cash against it."""
