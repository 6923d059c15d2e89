"""`fatfinger watch`."""

import logging
import sys
from contextlib import ExitStack
from functools import partial
from typing import Annotated, Any

import typer

from ...api.config import Config, load_config
from ...api.judging import Judging
from ...detectors.settings import Settings
from ...detectors.sme.settings import SmeSettings
from ...models.compiled import UNKEPT, compile_all
from ...models.errors import UsageError
from ...streams.kafka.connection import KafkaSettings
from ..config_options import ConfigOption, ProfileOption, RuleOption
from ..display.writers import AllOption, DbOption, ExplainOption, OutputFormat, Writer
from ..kafka_options import BrokerOption, PartitionsOption, PrefixOption, kafka_settings
from ..tuning import tune_for_batches
from ..watching.lines import open_lines
from ..watching.outlets import JudgedHere, SentOn
from ..watching.running import Work, run_until_stopped
from ..watching.screen import Screen
from ..watching.settings import WatchSettings
from ..watching.sources import Sources


def _source(names: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(names, help=text, metavar=metavar, rich_help_panel="Sources")


_DATABENTO = "OPRA's quotes and trades in these classes, or ALL_SYMBOLS. Needs DATABENTO_API_KEY."


def command(
    databento: Annotated[str | None, _source("--databento", _DATABENTO, "SPY,QQQ")] = None,
    fix: Annotated[bool, _source("--fix", "The FIX drop copy that the settings describe.")] = False,
    topics: Annotated[
        str | None, _source("--topics", "Kafka topics of our events, keyed any way.", "T,...")
    ] = None,
    from_broker: Annotated[
        str | None, _source("--from-broker", "Has the topics, if --broker does not.", "HOST:PORT")
    ] = None,
    everything: AllOption = False,
    form: Annotated[
        OutputFormat, typer.Option("--format", help="Each is printed as the verdicts come.")
    ] = OutputFormat.TABLE,
    explain: ExplainOption = False,
    rule: RuleOption = None,
    db: DbOption = None,
    broker: BrokerOption = None,
    prefix: PrefixOption = None,
    partitions: PartitionsOption = None,
    metrics_port: Annotated[
        int | None, typer.Option(help="Port for /metrics.", show_default="none")
    ] = None,
    config: ConfigOption = None,
    profile: ProfileOption = None,
) -> None:
    """Judge live sources as they trade, or with --broker send them to the daemon, until stopped."""
    loaded = load_config(config, profile)
    flags = {"databento": databento, "fix": fix or None, "topics": topics}
    settings = loaded.section("watch", WatchSettings, metrics_port=metrics_port, **flags)
    if settings.databento is None and settings.topics is None and not settings.fix:
        raise UsageError("nothing to watch: give --databento SPY,QQQ, --fix or --topics T")
    engine, cluster = loaded.engine(rule), None
    if broker or settings.publish:
        cluster = kafka_settings(loaded, broker, prefix, partitions=partitions)
        if db:
            raise UsageError("--db: with --broker the daemon judges, and `serve` fills the desk")
    writer = _writer(form, everything, explain, cluster)
    tell = writer.tell if isinstance(writer, Screen) else partial(print, file=sys.stderr)
    sources = Sources(loaded, settings, tell, engine.venue.roots, cluster, db).open(from_broker)
    statuses = [source.status for source in sources]
    if settings.fix and len(sources) == 1 and not cluster:
        tell("a drop copy has no quotes, so no fill can be priced; add --databento or --topics")
    for name in ("aiokafka", "asyncio"):  # a failure that matters comes back as an exception
        logging.getLogger(name).setLevel(logging.CRITICAL)

    with ExitStack() as stack:
        if cluster:
            outlet = _sent_on(stack, cluster, engine, settings, writer)
        else:
            outlet = _judged_here(stack, loaded, engine, db, writer)
        if settings.metrics_port:
            from ..watching.metrics import registry_of, serve

            registry = registry_of(statuses, outlet.alerts)
            serve(settings.metrics_host, settings.metrics_port, registry)
        works: list[Work] = [partial(source.run, outlet) for source in sources]
        if isinstance(writer, Screen):
            works.append(partial(writer.show, statuses))
        if not compile_all():
            print(f"warning: {UNKEPT}", file=sys.stderr)
        tune_for_batches()
        try:
            run_until_stopped(works)
        except UsageError:
            writer.close()  # the alerts that a screen was showing
            raise
        outlet.close()


def _writer(
    form: OutputFormat, everything: bool, explain: bool, cluster: KafkaSettings | None
) -> Writer:
    if form == OutputFormat.TABLE and sys.stdout.isatty():
        return Screen(everything, explain, cluster and f"{cluster.prefix}.* at {cluster.broker}")
    return Writer(everything) if cluster else open_lines(form, everything, explain)


def _sent_on(
    stack: ExitStack, cluster: KafkaSettings, engine: Settings, watch: WatchSettings, writer: Writer
) -> SentOn:
    from ...streams.publishing.publisher import Publisher

    # A print follows its quotes on the tape, and a fill waits for them. No other source is sure to.
    tape_leads = watch.databento is not None and watch.topics is None
    publisher = Publisher(cluster, engine.venue.roots, arrow=watch.arrow, in_order=tape_leads)
    return SentOn(stack.enter_context(publisher), writer)


def _judged_here(
    stack: ExitStack, config: Config, engine: Settings, db: str | None, writer: Writer
) -> JudgedHere:
    sink = None
    if db:
        from ..desk_sink import open_sink

        sink = stack.enter_context(open_sink(db, config, deliver=True))
    return JudgedHere(Judging(engine, config.section("sme", SmeSettings)), writer, sink)
