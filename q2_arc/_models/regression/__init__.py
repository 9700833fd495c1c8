"""The regression on a design and on latent factors that both layers share."""
