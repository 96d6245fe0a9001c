"""A bundle as a C library, firmware, a web app, or graphs for any TFLite runtime."""
