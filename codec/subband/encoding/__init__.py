"""What only an encoder needs: a frame on trial, the controls at work, and training."""
