"""The paper's simulation study: its generator and its scores."""
