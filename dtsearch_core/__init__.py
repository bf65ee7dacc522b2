"""The ground that every other package stands on: the kernel compiler and its cache, errors, storage and seeds."""
