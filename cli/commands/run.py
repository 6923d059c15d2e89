"""`fatfinger run`."""

import logging
import os
import signal
import sys
from datetime import date
from typing import Annotated

import typer

from ...api.config import load_config
from ...models.calendar import next_trading_day
from ...models.compiled import UNKEPT, compile_all
from ...streams.settings import DaemonSettings
from ...streams.sme.settings import PeeringSettings
from ..config_options import ConfigOption, ProfileOption, RuleOption
from ..kafka_options import BrokerOption, PartitionsOption, PrefixOption, kafka_settings
from ..tuning import tune_for_batches


def command(
    broker: BrokerOption = None,
    prefix: PrefixOption = None,
    partitions: PartitionsOption = None,
    rule: RuleOption = None,
    metrics_host: Annotated[
        str | None, typer.Option(help="Address for metrics and health.", show_default="127.0.0.1")
    ] = None,
    metrics_port: Annotated[
        int | None, typer.Option(help="Port for metrics and health.", show_default="9464 if free")
    ] = None,
    log_level: Annotated[
        str | None, typer.Option(help="debug, info, warning or error.", show_default="info")
    ] = None,
    config: ConfigOption = None,
    profile: ProfileOption = None,
) -> None:
    """Judge the trades on Kafka as they happen, until stopped."""
    # Until the daemon has its own handler there is nothing to save.
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    loaded = load_config(config, profile)
    kafka = kafka_settings(loaded, broker, prefix, partitions=partitions)
    engine = loaded.engine(rule)
    flags = {"metrics_host": metrics_host, "metrics_port": metrics_port, "log_level": log_level}
    settings = loaded.section("daemon", DaemonSettings, **flags)

    import asyncio

    from ...streams.daemon import run_daemon
    from ...streams.monitoring import logs
    from ..sme_service import sme_service

    services = [sme_service(loaded, kafka, engine)]
    peer_topics = loaded.section("peering", PeeringSettings).topics
    logs.configure(settings.log_level, kafka.secrets())
    next_trading_day(date.today())  # loads the calendar, which the first alert would wait for
    if not compile_all():
        logging.getLogger(__name__).warning(UNKEPT)
    tune_for_batches()
    status = asyncio.new_event_loop().run_until_complete(
        run_daemon(kafka, engine, settings, services, peer_topics)
    )
    sys.stderr.flush()
    os._exit(status)  # all is committed; Faust's thread may be waiting on a broker that is gone
