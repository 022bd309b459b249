"""Coding a clip with one of FFmpeg's encoders."""
