"""Our own format: stock.toml and the tables that it names."""
