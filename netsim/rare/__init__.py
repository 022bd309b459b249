"""Loss ratios too small to count, by importance sampling."""
