"""`law`: closed-form curves, grown term by term from a dictionary of physical laws."""

from ccpipe.identification.refinement.method import fit

__all__ = ["fit"]
