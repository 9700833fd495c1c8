"""How the networks of groups differ."""
