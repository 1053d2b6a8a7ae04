# A PostGIS for fclocate, reachable from this machine only. See docs/server.md.
services:
  postgis:
    image: postgis/postgis:17-3.5
    platform: linux/amd64  # the image has no ARM build, so Apple's machines emulate it
    environment:
      POSTGRES_DB: fclocate
      POSTGRES_PASSWORD: ${FCLOCATE_PASSWORD:?Set FCLOCATE_PASSWORD to a password of your own}
    ports:
      - "127.0.0.1:${FCLOCATE_PORT:-54329}:5432"
    volumes:
      - postgis-data:/var/lib/postgresql/data
    shm_size: 1gb
    healthcheck:
      # Over TCP: the server that runs the first-time set-up listens on its socket alone.
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "postgres", "-d", "fclocate"]
      interval: 5s
      timeout: 5s
      retries: 24
    restart: unless-stopped

volumes:
  postgis-data:
