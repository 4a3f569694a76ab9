"""What all figures share: their style, their text and how they are saved."""
