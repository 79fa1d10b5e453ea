"""`spline`: curves of no assumed form, with their smoothness, kinks and jumps from the data."""

from ccpipe.identification.refinement.method import fit

__all__ = ["fit"]
