"""Real channels: the Saint-Venant equations with their ends, friction and bore capturing."""
