"""The `Game` interface, and the games that ship: a module or a folder each."""
