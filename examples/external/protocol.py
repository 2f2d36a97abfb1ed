"""The child's side of the protocol in docs/protocol.md, with Python's standard library alone."""

import json
import sys
from collections.abc import Callable, Mapping
from typing import Any

Json = Any
Method = Callable[[Json], Json]

PROTOCOL = 1
REFUSED = 1
NO_SUCH_METHOD = -32601


def serve(methods: Mapping[str, Method]) -> None:
    """Answers requests until the standard input ends.

    A `ValueError`, an `ArithmeticError` or a result that is not finite refuses the point, and the solver tries another.
    Any other exception ends the process, and the host shows the traceback.
    """
    # Whatever the model prints must not pass for an answer.
    answers, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin.buffer:
        request = json.loads(line)
        head = {"jsonrpc": "2.0", "id": request["id"]}
        if request["method"] not in methods:
            message = f"there is no method `{request['method']}`"
            answer = json.dumps({**head, "error": {"code": NO_SUCH_METHOD, "message": message}})
        else:
            try:
                answer = json.dumps({**head, "result": methods[request["method"]](request["params"])}, allow_nan=False)
            except (ValueError, ArithmeticError) as error:
                answer = json.dumps({**head, "error": {"code": REFUSED, "message": str(error)}})
        print(answer, file=answers, flush=True)
