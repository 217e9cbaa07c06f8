# A server with its embedded broker. The profile "central" adds PostgreSQL and the sync, and needs CENTRAL_PASSWORD.
name: nextcheck

x-nextcheck: &nextcheck
  build:
    context: ../..
    dockerfile: deploy/container/Containerfile
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes:
    - site:/var/lib/nextcheck
    - ./plant.toml:/var/lib/nextcheck/plant.toml:ro

services:
  server:
    <<: *nextcheck
    command: [nextcheck, serve, plant.toml]
    ports: ["8080:8080", "8883:8883"]
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://127.0.0.1:8080/health')"]
      start_period: 1m

  sync:
    <<: *nextcheck
    profiles: [central]
    command: [nextcheck, sync, plant.toml, --follow, --to, "postgresql://nextcheck@postgres/nextcheck"]
    environment:
      PGPASSWORD: ${CENTRAL_PASSWORD:-}
    depends_on: [server, postgres]

  postgres:
    image: docker.io/library/postgres:15
    profiles: [central]
    restart: unless-stopped
    environment:
      POSTGRES_USER: nextcheck
      POSTGRES_PASSWORD: ${CENTRAL_PASSWORD:-}
    ports: ["127.0.0.1:5432:5432"]
    volumes:
      - central:/var/lib/postgresql/data

volumes:
  site:
  central:
