"""The numbers of a scenario that have a derivative, and how each enters the network's figures."""
