"""What a frame is expected to hold: from the last one, under refresh, and after a loss."""
