"""`python -m aquafill` is the `aquafill` command."""

import sys

if __name__ == "__main__":
    if not sys.flags.safe_path:  # the current folder comes first, where a user's polars.py would hide the library
        sys.path.append(sys.path.pop(0))
    from aquafill.deployments.cli import main

    main()
