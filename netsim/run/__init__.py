"""How far a run goes, and where: settings, the stopping rule, the driver and workers."""
