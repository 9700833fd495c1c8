"""The shape of a network: its statistics, its modules and its nodes' roles."""
