"""The options of fold changes, apart from the code so that the plugin loads fast."""

CHOICES = {
    "part": ("overall", "abundance"),
    "relative_to": ("total", "typical", "load"),
    "contrasts": ("reference", "pairwise"),
}
