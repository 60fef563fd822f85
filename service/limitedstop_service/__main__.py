"""`python -m limitedstop_service` is the `limitedstop` command."""

import sys

from limitedstop_service.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
