"""Point sets: lattices, digital nets, classical sets, and their randomizations."""
