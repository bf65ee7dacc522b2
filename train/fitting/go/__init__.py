"""`dtsearch fit --game go`: the network from self-play alone, and then q and a bank."""
