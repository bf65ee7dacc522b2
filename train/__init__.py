"""Making models: the learners, the fitting of the shipped data, and tuning."""
