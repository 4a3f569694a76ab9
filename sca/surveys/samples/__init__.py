"""Reading and checking a table of field samples, and the result that every method returns."""
