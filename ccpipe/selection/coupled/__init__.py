"""Start and search a structure of several masses or modes, or of the user's own equations."""
