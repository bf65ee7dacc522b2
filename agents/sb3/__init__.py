"""Stable-Baselines3's models: reading their files, and giving them what they were trained on. No torch is imported."""
