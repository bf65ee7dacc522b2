"""What all the environments are built on: a batch of episodes in arrays, and one of its rows as a `gymnasium.Env`."""
