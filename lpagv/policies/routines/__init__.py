"""How rules and the priced policy choose an order.

The simulator compiles every function here but those of `board`, and `decide` runs the same ones as plain Python.
So they keep to numbers, records and loops.
"""
