"""The compiled integrator and its sensitivities. They read tables, and know no physics."""
