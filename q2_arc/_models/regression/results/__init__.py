"""Results that any model of a regression with latent factors can give."""
