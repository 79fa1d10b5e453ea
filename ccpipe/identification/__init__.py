"""From records to a model: derivatives, methods, edges and selection."""
