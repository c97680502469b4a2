"""The best policy in a decision tree.

`states` unfolds the tree into pairs of node and payoff so far. `rollback` values them from the
ends to the root, and `cash` finds the one cash of OCE or MOCE. `policies` runs these steps for a
utility, and `chances` finds how far one probability can move, helped by `bounds`.
"""
