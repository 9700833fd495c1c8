"""What groups the samples: subjects, cages and other random effects."""
