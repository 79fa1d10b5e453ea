"""Which structure the data support: the score, the moves, the search, and `auto`."""
