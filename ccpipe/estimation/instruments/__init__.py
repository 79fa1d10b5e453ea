"""What stands between a rig and its record. Each kind is a part that a search may add.

logged inputs ─▶ delay, lag ─▶ rig ─▶ filters, delay ─▶ + drift, hum ─▶ clipping
"""
