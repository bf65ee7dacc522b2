"""`dtsearch tune`: the model of `mgssx`'s search, and the constants of every Othello player, from self-play."""
