"""The Significant Market Event service, and its links to peers."""
