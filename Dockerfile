FROM python:3.11-slim

WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY pipeline pipeline
COPY workers workers
RUN pip install --no-cache-dir --constraint constraints.txt '.[postgres]' \
    && useradd --create-home --uid 10001 tam \
    && install --directory --owner tam /var/lib/tam

WORKDIR /home/tam

# As root, so that the cache lands beside the package, where any user finds it, whatever their HOME.
# It is compiled for this machine's processor. On another kind, the first start compiles again.
RUN python -c "from tam_pipeline.mechanisms import warm_up; warm_up(print)"

USER tam
CMD ["tam", "worker"]
