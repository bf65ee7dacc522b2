"""Training meta-policies: the three learners, what they are scored on, and the run that keeps them."""
