"""The native engine: the C core in `csrc`, its binding, and the making of the plans that it runs."""
