"""``python -m qmc_app`` is the ``qmc`` command."""

import sys

from qmc_app.cli.main import main

sys.exit(main())
