"""The compiled integrator that runs models, and the LSODA reference."""
