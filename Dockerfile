FROM python:3.11.13-slim-bookworm

# The server and the worker start Prefect themselves, so its telemetry is turned off here too.
ENV DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_HOME=/home/lightpass/prefect \
    PREFECT_UI_STATIC_DIRECTORY=/home/lightpass/prefect/ui \
    PYTHONUNBUFFERED=1

COPY . /opt/lightpass
RUN pip install --no-cache-dir --constraint /opt/lightpass/constraints.txt "/opt/lightpass[dask]" \
    && useradd --create-home --uid 1000 lightpass \
    && install -d -o lightpass -g lightpass /runs /home/lightpass/.cache /home/lightpass/prefect

USER lightpass
WORKDIR /home/lightpass
CMD ["lightpass", "--help"]
