"""From variants, sweeps and overrides to the changes that make each point."""
