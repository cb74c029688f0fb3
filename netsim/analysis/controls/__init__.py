"""Control variates: the noise of a model's draws, weighted by its queues, summed and taken out."""
