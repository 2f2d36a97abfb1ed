"""An equation set: a batch in which A turns into B at the rate `u`, and into waste at the rate `u² / 2`."""

from protocol import PROTOCOL, Json, serve

# A point is two values, their two rates, one parameter and the time.
WIDTH = 6


def describe(_: Json) -> Json:
    """The variables and parameters. Without `derivatives`, the host takes differences."""
    return {
        "protocol": PROTOCOL,
        "kind": "equations",
        "variables": [
            {"name": "A", "value": 1.0, "differential": True},
            {"name": "B", "value": 0.0, "differential": True},
        ],
        "parameters": [{"name": "u", "value": 1.0}],
    }


def residuals(params: Json) -> list[float]:
    """The residuals at each point, end to end."""
    inputs: list[float] = params["inputs"]
    found = []
    for start in range(0, len(inputs), WIDTH):
        a, _b, a_rate, b_rate, u, _time = inputs[start : start + WIDTH]
        found += [a_rate + (u + u * u / 2) * a, b_rate - u * a]
    return found


if __name__ == "__main__":
    serve({"describe": describe, "residuals": residuals})
