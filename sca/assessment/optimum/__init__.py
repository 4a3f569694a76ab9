"""The search for a stock's lowest minimum."""
