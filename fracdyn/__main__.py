"""`python -m fracdyn` is the `fracdyn` command."""

import sys

from fracdyn.run.cli import main

sys.exit(main())
