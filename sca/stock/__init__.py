"""What the analyst states, data and choices: named, validated and immutable.

Each of these layers imports only those above it in the list:

    reading/         opens the tables that settings name, and records which cells were read
    settings/        the sections of a stock file, each as a validated class
    documents/       the settings as they were typed: nested plain values, with their shorthands
    validation/      faults that no single setting shows
    building.py      the one path from typed settings to a checked stock
    edits/           changes to the typed settings, after which the stock is built again
    stock.py         `Stock`, the public class
"""

from sca.stock.stock import Stock

__all__ = ["Stock"]
