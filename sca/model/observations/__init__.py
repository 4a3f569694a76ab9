"""What is observed of the fish, and how likely those observations are."""
