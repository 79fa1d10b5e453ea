"""Jobs, their cache, and the table that they fill."""
