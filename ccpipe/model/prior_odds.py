"""What engineers know of real rigs, before any record is seen.

A price is −2·log of the prior odds, in units of χ². Each law and instrument names its class.
"""

PARAMETER = 7.0
"""Each fitted number. The records pin it to a small share of its range (Occam's factor)."""

LINEAR = -2.0
"""Nearly every rig has a linear spring and viscous damping."""
COMMON = 3.0
"""What a textbook's first chapters add: dry friction, drag, a cubic spring, a delay, hum."""
PENDULUM = LINEAR + COMMON + 0.5
"""A sine stands for a linear spring and a cubic one. Those two are kept where it fits no better."""
USUAL = 10.0
"""What a rig has for a reason that its builder would know: an end stop, a lopsided spring."""
RARE = 16.0
"""What a specialist looks for: a hidden state, a higher power, a filter near the swing."""

MODE = 30.0
"""Each mode that has no sensor of its own. Its shape and start can copy any narrow-band error."""
SPLINE = 60.0
"""Curves of no assumed form can follow any error that repeats each swing, and explain nothing."""
RIPPLE = USUAL
"""The same, on a rig with no spring. A screw or a motor pushes unevenly along its travel."""
IMPLAUSIBLE = 20.0
"""What no passive rig has: parts that cancel, damping that drives the motion, a spring that is
not centred on the rest, a mode that never fades or that cannot be resolved from another."""

LIKELY_TURN = 0.3
"""Radians. Nobody measures a rig through an instrument that turns its phase by much more."""
LIKELY_BEND = 0.15
"""Nor through a sensor that departs from a straight line by much more than this share."""

DISCREPANCY = 0.05
"""No model of a real rig is exact, but the right one misses by about this NRMSE at most."""
DISCREPANCY_FREEDOM = 16
"""The independent ways in which a sensor's signal can differ from the model's: a few each for the
envelope, the phase, the baseline and the first harmonics. More samples add no more of them."""
MOST_FREEDOM = 256
"""A drive adds as many ways as it has independent values itself, up to this number in all."""
IMPERFECTION, SLIGHT_SHARE = 0.01, 1 / 3
"""A good laboratory's sensors and clocks leave this NRMSE by themselves. Only this share of the
ways to differ can be far smaller, so to improve on it says little."""
INEXACT = 12.0
"""The price of any discrepancy. A model that leaves pure noise is seldom so by chance."""
DISTURBED = 4.0
"""A stretch that is missed by so many times the usual error is not the rig's own motion."""
LIFT = PARAMETER + COMMON
"""A logger is often started before the hand has let go."""
