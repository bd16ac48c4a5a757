"""The ``qmc`` command. Each module here but ``main`` and ``terminal`` is one subcommand."""
