"""What follows a fit, and the side experiments that give a study its fixed rates."""
