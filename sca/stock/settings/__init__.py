"""The sections of a stock file, each as a validated and immutable class."""
