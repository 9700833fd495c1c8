"""Registration of the actions, with their help: a file for each question."""
