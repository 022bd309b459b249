"""Congestion control for real-time media: NADA, GCC, and controllers of your own."""
