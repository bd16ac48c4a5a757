"""The Learn tab. ``lesson`` says what a lesson consists of, ``lessons`` holds the nine, and ``view`` shows one."""
