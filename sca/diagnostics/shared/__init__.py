"""What several diagnostics use. Nothing here is a diagnostic itself."""
