"""The search on stepped sines: how it starts, and what it is offered."""
