"""ccpipe beside the libraries that a user would pick instead. Run it with `make peers`."""
