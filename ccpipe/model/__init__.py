"""A rig as plain data: coordinates, elements, its equation, and the model file."""
