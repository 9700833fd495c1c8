"""Which features change with the covariates."""
