"""How rules and the priced policy choose an order.

The simulator compiles the functions here, and `decide` runs the same ones as plain Python.
So they keep to numbers, records and loops.
"""
