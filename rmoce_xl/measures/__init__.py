"""OCE, MOCE and RMOCE: check the input, pick a solver, return a result."""
