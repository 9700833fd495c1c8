"""What a network's figure can be asked for. Every qiime command reads this."""

LABELS = ("auto", "all", "hubs", "none")
WIDTHS_MM = (50, 1000)  # From half a column's key to a poster.
