"""From a user's file to a regular table, and from the table to inputs that know when they become available."""
