"""Whether this process is a notebook's kernel, found without importing IPython."""

from __future__ import annotations

import sys
from typing import Any


def notebook_shell() -> Any:
    """The kernel's shell, or None."""
    module = sys.modules.get("ipykernel.zmqshell")
    if module is None or not module.ZMQInteractiveShell.initialized():
        return None
    return module.ZMQInteractiveShell.instance()
