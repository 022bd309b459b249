"""ATM: cells, adaptation layers, sources, policers, multiplexers, links and loss."""
