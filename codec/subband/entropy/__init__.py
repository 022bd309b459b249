"""The arithmetic coder, its probabilities, and the payloads that it fills."""
