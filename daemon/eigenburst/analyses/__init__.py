"""Work that comes to an end: training, scans, evaluation, coincidence on record, plots."""
