"""Reading, generating and writing video."""
