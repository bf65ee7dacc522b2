"""The subcommands that make models. `dtsearch.cli` finds them by name."""
