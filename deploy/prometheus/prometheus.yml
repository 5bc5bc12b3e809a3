global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  # The alerts find daemons, bridges and coincide by this job's name. List them all here.
  - job_name: eigenburst
    static_configs:
      - targets: ["127.0.0.1:9464"]
