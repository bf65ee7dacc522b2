"""One decision, for a person: the position that they name, the advice of an agent, and its reasons."""
