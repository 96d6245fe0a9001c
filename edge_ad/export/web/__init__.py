"""A JavaScript library and a phone app, on the core as WebAssembly."""
