"""The search for the best amounts: a mix, a hedge or a choice of projects.

`best.py` is the way in, and docs/amounts.md gives the method. A *floor* is a value that some
allowed point reaches, a *ceiling* is one that none exceeds, and the *gap* lies between them.
"""
