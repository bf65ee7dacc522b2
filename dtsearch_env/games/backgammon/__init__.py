"""Cubeless backgammon, with gammons and backgammons. The game is `game.Backgammon`."""
