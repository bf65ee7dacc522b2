"""One thin module a subcommand. Each imports the heavy packages inside its function, which keeps `--help` quick."""
