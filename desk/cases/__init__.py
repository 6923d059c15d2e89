"""From a request for review to a final ruling."""
