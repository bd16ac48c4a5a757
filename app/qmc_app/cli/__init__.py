"""The ``qmc`` command. ``main.COMMANDS`` names the modules here that are subcommands."""
