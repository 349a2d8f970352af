"""`python -m netlqr_ros` is the `netlqr` command."""

import sys

from netlqr_ros.cli.main import main

sys.exit(main())
