"""Average-reward solvers for semi-Markov decision processes on arrays. Nothing here knows about AGVs."""
