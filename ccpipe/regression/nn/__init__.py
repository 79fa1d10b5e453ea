"""NN-CC: the method, its networks, and a compiled and a torch trainer."""
