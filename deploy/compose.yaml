# A daemon, a simulated detector and Prometheus, all on the host's loopback (Linux only):
#   docker compose -f deploy/compose.yaml up
# For real strain, remove `detector`, set `strain` in eigenburst.toml, and train for its sample rate.
x-eigenburst: &eigenburst
  build:
    context: ..
    dockerfile: deploy/Containerfile
  network_mode: host
  restart: always
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  kernels:
    <<: *eigenburst
    restart: "no"
    working_dir: /var/lib/eigenburst
    entrypoint: [sh, -ec]
    command:
      - |
        eigenburst train --noise-model aligo --rank 12 --weights likelihood -o bounce.h5
        eigenburst train --noise-model aligo --method spectrogram -o spectrogram.h5
    volumes:
      - state:/var/lib/eigenburst

  daemon:
    <<: *eigenburst
    depends_on:
      kernels: {condition: service_completed_successfully}
    environment:
      EIGENBURST_KERNEL: '["/var/lib/eigenburst/bounce.h5", "/var/lib/eigenburst/spectrogram.h5"]'
    command: [run, --config, /etc/eigenburst.toml]
    volumes:
      - ./eigenburst.toml:/etc/eigenburst.toml:ro
      - state:/var/lib/eigenburst
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:9464/healthz')"]
      interval: 15s
      timeout: 5s

  detector:
    <<: *eigenburst
    command: [simulate, --to, "tcp://127.0.0.1:5555", --every, "60"]

  prometheus:
    image: prom/prometheus:v2.53.0
    network_mode: host
    restart: always
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=127.0.0.1:9090
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - metrics:/prometheus

volumes:
  state:
  metrics:
