"""How rules and the priced policy choose an order.

The simulator compiles every function of `surveying`, `choosing`, `offers` and `scoring`, and `decide` runs the same
ones as plain Python. So they keep to numbers, records and loops.
"""
