"""Fitting the deep oracle's network, and labelling the bank with it."""
