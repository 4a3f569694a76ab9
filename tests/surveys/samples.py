"""Small simulated field samples."""

import numpy as np
import pandas as pd
from scipy.special import expit

STRATA = pd.DataFrame({"stratum": ["inner", "outer"], "area": [300, 100]})


def hauls(seed=1, n=240):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "year": np.repeat([2001, 2002, 2003, 2004], n // 4),
            "stratum": np.tile(["inner", "outer"], n // 2),
            "depth": rng.uniform(1, 9, n).round(2),
            "salinity": rng.uniform(5, 30, n).round(1),
            "hours": rng.uniform(0.5, 2, n).round(2),
        }
    )
    eta = np.sin(table["depth"]) + 0.3 * (table["year"] - 2002) - 0.5 * (table["stratum"] == "outer")
    return table.assign(
        catch=rng.negative_binomial(2, 2 / (2 + table["hours"] * np.exp(eta + 0.5))),
        present=rng.binomial(1, expit(eta)),
    )


def aged_fish(seed=2, n=400):
    rng = np.random.default_rng(seed)
    age = rng.integers(1, 6, n)
    dates = np.datetime64("2001-01-01") + rng.integers(0, 730, n)
    return pd.DataFrame({"date": dates, "length": rng.normal(90 * (1 - np.exp(-0.3 * age)), 4).round(1), "age": age})


def recoveries(seed=3, n=90):
    rng = np.random.default_rng(seed)
    released = np.datetime64("2001-01-01") + rng.integers(0, 365, n)
    latitude, longitude = rng.normal(35, 0.05, n), rng.normal(-76.5, 0.05, n)
    return pd.DataFrame(
        {
            "region": np.tile(["north", "south"], n // 2),
            "age": np.repeat([1, 2, 3], n // 3),
            "release_date": released,
            "recovery_date": released + rng.integers(1, 200, n),
            "release_lat": latitude.round(3),
            "release_lon": longitude.round(3),
            "recovery_lat": (latitude + rng.normal(-0.2, 0.4, n)).round(3),
            "recovery_lon": (longitude + rng.normal(0.1, 0.3, n)).round(3),
        }
    )


def stomachs():
    rows = [
        ("a", "blue crab", "crabs", 4.0),
        ("a", "mud crab", "crabs", 1.0),
        ("a", "menhaden", "fish", 5.0),
        ("b", "blue crab", "crabs", 2.0),
        ("b", "blue crab", "crabs", 8.0),
        ("c", "unidentified", None, 7.0),
        ("d", "empty", None, 0.0),
        ("e", None, None, None),
    ]
    return pd.DataFrame(rows, columns=["stomach", "prey", "group", "weight"])


def trawls():
    rows = [(1, "spot", 40, 1), (1, "spot", 50, 1), (1, "crab", 20, 2), (1, "spot", 200, 9), (2, "ray", 300, 3)]
    return pd.DataFrame([*rows, (3, None, None, None)], columns=["trawl", "species", "length", "count"])


def telemetry():
    """Four fish in five months, and a fifth that leaves in May. Salinity changes by -1, 0, 1 and 2."""
    km = {
        "a": [5, 4, 5, 6, 7],
        "b": [5, 4, 4, 5, 6],
        "c": [5, 4, 3, 4, 5],
        "d": [1.0, 1.05, 1.05, 1.0, 2],
        "e": [5, None, None, None, "gone"],
    }
    rows = [
        (fish, f"2005-0{month}-15", None if place == "gone" else place, "emigrated" if place == "gone" else "located")
        for fish, places in km.items()
        for month, place in enumerate(places, 1)
        if place is not None
    ]
    dates = [f"2005-0{month}-10" for month in (1, 1, 2, 3, 4, 5)]
    salinities = pd.DataFrame({"date": dates, "salinity": [9, 11, 9, 9, 10, 12]})
    return pd.DataFrame(rows, columns=["fish", "date", "km_upstream", "status"]), salinities
