"""The fast evaluator, which takes many trials at once.

`compiler` turns formulas into the `steps` of a program, which work on `columns`. It knows only the
ordinary case of each function. A formula that it does not know goes to the engine for every trial,
and a trial that it has a doubt about goes there whole.
"""
