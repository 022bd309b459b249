"""Pictures to prioritised payloads and back; reading and writing video."""
