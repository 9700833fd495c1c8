"""A folder for each model: its equations, its updates and its own results."""
