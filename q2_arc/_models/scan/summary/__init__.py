"""This model's sections of the page of ``summarize``, and its methods."""
