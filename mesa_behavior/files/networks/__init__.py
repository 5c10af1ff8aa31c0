"""Tables and graph formats as networks and recordings of contacts."""
