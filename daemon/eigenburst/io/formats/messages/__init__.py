"""Messages as they travel. They become typed values here, and nowhere else."""
