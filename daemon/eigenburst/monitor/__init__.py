"""What people and Prometheus see: metrics, health, the trigger API and the status page."""
