"""How many AGVs, and which buffers: the searches behind `size`."""
