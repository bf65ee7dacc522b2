"""One thin module a subcommand, holding a function of the same name.

Each imports the heavy packages inside that function, which keeps `--help` quick.
"""
