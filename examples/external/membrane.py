"""A unit: a membrane through which each component passes in proportion to its selectivity and to what is left of it."""

import math

from protocol import PROTOCOL, Json, serve


def describe(params: Json) -> Json:
    """The ports and parameters. The host adds the duty, since it has the thermodynamics."""
    return {
        "protocol": PROTOCOL,
        "kind": "unit",
        "inlets": [{"name": "feed"}],
        "outlets": [{"name": "permeate"}, {"name": "retentate"}],
        "parameters": [
            {"name": "transfer_units", "value": 2.0, "lower": 0.0},
            {"name": "permeate_pressure", "dimension": "Pa", "value": 5e5, "lower": 1.0},
            {"name": "selectivities", "labels": params["components"], "value": 1.0, "lower": 0.0},
        ],
        "duty": True,
    }


def compute(point: Json) -> Json:
    """The outlets at one point."""
    (feed,) = point["inlets"]
    size, pressure, *selectivities = point["parameters"]
    kept = [flow * math.exp(-size * selectivity) for flow, selectivity in zip(feed["flows"], selectivities)]
    passed = [flow - rest for flow, rest in zip(feed["flows"], kept)]
    return {
        "outlets": [
            {"flows": passed, "temperature": feed["temperature"], "pressure": pressure},
            {"flows": kept, "temperature": feed["temperature"], "pressure": feed["pressure"]},
        ]
    }


if __name__ == "__main__":
    serve({"describe": describe, "compute": lambda params: [compute(point) for point in params["points"]]})
