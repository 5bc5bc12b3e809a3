"""What the filters' outputs mean: tail laws, false-alarm rates and the glitch test."""
