"""The demo: two real daemons and a real `coincide`, fed by simulated detectors on loopback."""
