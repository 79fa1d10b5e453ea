"""What stands between a rig and its record. Each kind is a part that a search may add.

logged inputs ─▶ offset, curve, lag, delay ─▶ rig
    ─▶ filters, delay ─▶ + drift, hum ─▶ curve ─▶ clipping
"""
