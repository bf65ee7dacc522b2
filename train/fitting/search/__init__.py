"""`dtsearch tune`: fitting the model of `mgssx`'s search, in self-play."""
