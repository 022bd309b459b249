"""The trained filter that takes ringing and blur out of the picture that is shown."""
