"""Inputs that can be read, but are probably not what the user meant."""
