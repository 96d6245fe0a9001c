"""One subcommand a module, exposed as `command`.

They import the heavy libraries inside their functions, so that `--help` stays instant.
"""
