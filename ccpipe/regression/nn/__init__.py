"""NN-CC: the method, its networks, and their three trainers."""
