"""The description of a plant: frozen, validated, and free of mathematics."""
