"""The launcher of the `dtsearch` command."""
