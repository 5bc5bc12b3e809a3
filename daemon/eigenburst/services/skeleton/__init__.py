"""What every service has: settings, signals, the watchdog, HTTP and the journal."""
