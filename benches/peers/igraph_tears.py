"""Times igraph's exact feedback arc set on each graph of a file, for the benchmark `graph`.

Prints one JSON list with the weight and the best time in seconds of each graph. Needs `pip install igraph`.
"""

import importlib
import json
import sys
import time
from pathlib import Path

# Imported by name, so that the type checker does not need it installed.
igraph = importlib.import_module("igraph")


def measure(nodes: int, edges: list[list[int]]) -> tuple[int, float]:
    graph = igraph.Graph(nodes, [edge[:2] for edge in edges], directed=True)
    weights = [edge[2] for edge in edges]
    times: list[float] = []
    while len(times) < 10 and sum(times) < 0.2:
        start = time.perf_counter()
        tears = graph.feedback_arc_set(weights=weights, method="ip")
        times.append(time.perf_counter() - start)
    return sum(weights[tear] for tear in tears), min(times)


if __name__ == "__main__":
    graphs = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))["graphs"]
    print(json.dumps([measure(graph["nodes"], graph["edges"]) for graph in graphs]))
