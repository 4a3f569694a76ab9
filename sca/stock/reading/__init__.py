"""Opening the tables that settings name, and recording which of their cells were read."""
