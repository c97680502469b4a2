"""Simulating a user's workbook.

`workbook` finds the draws and evaluates one trial in the engine. `fast` evaluates many at once.
`model` joins the two, and `run` draws the trials, shares them out and checks them.
"""

from rmoce_xl.simulation.result import Simulation
from rmoce_xl.simulation.run import simulate

__all__ = ["Simulation", "simulate"]
