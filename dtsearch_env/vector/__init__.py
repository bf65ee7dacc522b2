"""Many episodes stepped at once, for Gymnasium (`env`) and for Stable-Baselines3 (`sb3`, which loads torch)."""
