"""The Search tab: a form, the search it starts, and views of the result."""
