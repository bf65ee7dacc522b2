"""Results as tables, data files and plots."""
