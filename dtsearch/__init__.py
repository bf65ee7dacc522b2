"""What users call: the command, evaluation and matches, runs, reports, the replay, play and engine protocols."""
