"""Turning an int8 TFLite graph into the plan of a network, which csrc/network.c runs."""
