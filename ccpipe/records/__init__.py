"""Records of an oscillation, and the files that they come from."""
