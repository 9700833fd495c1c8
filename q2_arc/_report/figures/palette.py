"""The colours and marks of figures, on paper and on the pages."""

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#F0E442",
    "#222222",
)
BLUE, ORANGE, GREEN, PINK, SKY, VERMILION = PALETTE[:6]
INK, MUTED, GREY, FAINT, WHITE = "#1f2933", "#56616d", "#c3c9d0", "#e8ebee", "#ffffff"

# Most edges are positive, so those are grey and leave the colours to the nodes.
# Negative is the heat map's blue.
EDGE_COLOURS = {"Positive": "#7d8792", "Negative": "#2166ac"}
# The name of each width of edge, the size of weight that it is below, and its points.
EDGE_WIDTHS = (
    ("Under 0.2", 0.2, 0.4),
    ("0.2 to 0.4", 0.4, 0.9),
    ("0.4 or more", 2, 1.6),
)
UNSURE_LFSR = 0.05  # An edge with a higher lfsr is dashed.

# Outlines of nodes within a radius of about 1, with y upwards. None is a circle.
TABLE_SHAPES = (
    None,
    ((0, 1.25), (1.25, 0), (0, -1.25), (-1.25, 0)),
    ((0, 1.25), (1.15, -0.8), (-1.15, -0.8)),
    ((0, -1.25), (1.15, 0.8), (-1.15, 0.8)),
    ((1.25, 0), (-0.8, 1.15), (-0.8, -1.15)),
    ((-1.25, 0), (0.8, 1.15), (0.8, -1.15)),
)
MEASURED_SHAPE = ((0.88, 0.88), (0.88, -0.88), (-0.88, -0.88), (-0.88, 0.88))
