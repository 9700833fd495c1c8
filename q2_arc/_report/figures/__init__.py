"""Figures for print, drawn with matplotlib. Sizes are in points unless named."""
