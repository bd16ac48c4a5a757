"""The text of the generator programs, with @NAME@ where a rule's numbers go."""
