"""From a log to a model, and the check of that model against its log."""
