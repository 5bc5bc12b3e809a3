global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  # The rules find daemons, bridges, coincide and alerts by this job's name. List them all here.
  - job_name: eigenburst
    static_configs:
      - targets: ["127.0.0.1:9464"]
