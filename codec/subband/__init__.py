"""The layered coder: one loop of transform, predictor, residual coder and control."""
