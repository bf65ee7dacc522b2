"""Things one runs: fitting, evaluation, matches, learners, reports and the `dtsearch` command."""
