"""FLOPs, latency and the figures the papers give. Internal."""
