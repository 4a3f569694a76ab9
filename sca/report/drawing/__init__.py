"""What all figures share: their style, layout and text, and how they are shown and saved.

The function that draws a figure needs only `style`. Everything here uses matplotlib's public interface alone.
"""
