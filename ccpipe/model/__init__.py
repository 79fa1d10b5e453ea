"""A model as plain data: curves, edges, families and the model file."""
