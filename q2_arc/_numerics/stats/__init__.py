"""Summaries of draws: quantiles, R-hat and effective sample sizes."""
