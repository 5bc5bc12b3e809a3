"""Live `coincide`: the triggers of several daemons in, network events out."""
