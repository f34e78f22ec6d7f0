"""The `sparsephase` command: arguments, commands, progress and plots. Only this folder prints."""

import json
import sys
from importlib import import_module

from ..formats import choices
from ..numerics.errors import RecoveryError
from .arguments import build_parser


def main(argv: list[str] | None = None) -> int:
    try:
        arguments = build_parser().parse_args(argv)
        return import_module(f"sparsephase.cli.commands.{arguments.command}").run(arguments)
    except (ValueError, OSError, MemoryError, RecoveryError) as fault:
        status, code = ("error", 1) if isinstance(fault, RecoveryError) else ("bad input", 2)
        # One line, and no control characters from a user's file on their terminal.
        message = "".join(c if c.isprintable() else " " for c in str(fault) or "out of memory")
        print(f"sparsephase: error: {message}", file=sys.stderr)
        if "--json" in (sys.argv if argv is None else argv):
            version = choices.FORMAT_VERSION
            print(json.dumps({"format_version": version, "status": status, "message": message}))
        return code
    except KeyboardInterrupt:
        return 130
