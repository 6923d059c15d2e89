# From the top of the checkout: docker build -f deploy/Dockerfile -t fatfinger .
FROM python:3.11-bookworm AS build
RUN python -m venv /opt/fatfinger
COPY . /source
RUN /opt/fatfinger/bin/pip install --no-cache-dir -c /source/constraints.txt /source

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --create-home --home-dir /var/lib/fatfinger fatfinger
COPY --from=build /opt/fatfinger /opt/fatfinger
ENV PATH=/opt/fatfinger/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /var/lib/fatfinger
ENTRYPOINT ["fatfinger"]
CMD ["demo"]
