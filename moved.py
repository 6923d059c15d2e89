"""Module paths of earlier releases, and where their contents are now.

An old path gives the very module that it moved to. One that was split gives a module with the
names of all its parts. The project's own code never imports an old path.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "cli.demo": "cli.commands.demo",
    "cli.desk_accounts": "cli.commands.accounts",
    "cli.desk_audit": "cli.commands.audit",
    "cli.desk_tokens": "cli.commands.tokens",
    "cli.judging": "api.judging",
    "cli.output": "cli.display.writers",
    "cli.profiles": "api.profiles",
    "cli.progress": "cli.display.progress",
    "cli.publish": "cli.commands.publish",
    "cli.replay": "cli.commands.replay",
    "cli.run": "cli.commands.run",
    "cli.serve": "cli.commands.serve",
    "cli.settings": "api.config cli.config_options",
    "cli.simulate": "cli.commands.simulate",
    "cli.sme_review": "cli.commands.sme_review",
    "cli.summary": "api.summary",
    "cli.terminal": "cli.display.terminal",
    "cli.verdict_csv": "cli.display.verdict_csv",
    "detectors.aftermath": "detectors.evidence.aftermath",
    "detectors.cancels": "detectors.memory.trades.cancels",
    "detectors.complex_orders": "detectors.rule.complex.package",
    "detectors.deadlines": "detectors.rule.deadlines",
    "detectors.declarations": "detectors.rule.price.declarations",
    "detectors.erroneous_print": "detectors.rule.grounds.erroneous_print",
    "detectors.erroneous_quote": "detectors.rule.grounds.erroneous_quote",
    "detectors.error_tests": "detectors.rule.error_tests",
    "detectors.estimator.chains": "detectors.memory.chains",
    "detectors.estimator.listing": "detectors.memory.retired",
    "detectors.estimator.surroundings": "detectors.evidence.surroundings",
    "detectors.excerpt": "detectors.memory.quotes.kept_by_trade",
    "detectors.facts": "detectors.memory.facts",
    "detectors.fills": "detectors.rule.fills",
    "detectors.gather": "detectors.evidence.gather",
    "detectors.grounds": "detectors.rule.grounds.relief",
    "detectors.halts": "detectors.rule.grounds.halts",
    "detectors.history": "detectors.memory.quotes.history",
    "detectors.intake": "detectors.recording",
    "detectors.ledger": "detectors.memory.trades.ledger",
    "detectors.limit_states": "detectors.rule.grounds.limit_states",
    "detectors.market_evidence": "detectors.evidence.market",
    "detectors.narrow": "detectors.rule.raw_amounts detectors.memory.quotes.last_narrow",
    "detectors.narrow_market": "detectors.evidence.look_back",
    "detectors.nbbo": "detectors.evidence.nbbo",
    "detectors.net_price": "detectors.rule.complex.net_price",
    "detectors.quotes": "detectors.memory.quotes.series",
    "detectors.remedies": "detectors.rule.remedies",
    "detectors.review": "detectors.rule.review",
    "detectors.shelves": "detectors.memory.quotes.retired",
    "detectors.spread_market": "detectors.rule.complex.spread_market",
    "detectors.statuses": "detectors.memory.statuses",
    "detectors.tables": "detectors.rule.tables",
    "detectors.theoretical_price": "detectors.rule.price.theoretical_price",
    "detectors.underlying": "detectors.memory.underlying",
    "detectors.valid_quotes": "detectors.rule.price.valid_quotes",
    "detectors.wide_quote": "detectors.rule.price.wide_quote",
    "feeds.amounts": "feeds.cells.amounts",
    "feeds.codes": "feeds.vendors.databento.id_lookup",
    "feeds.compression": "feeds.files.compression",
    "feeds.conditions": "feeds.vendors.conditions feeds.vendors.thetadata",
    "feeds.coverage": "feeds.checks.coverage",
    "feeds.databento": "feeds.vendors.databento.records feeds.vendors.databento.notices",
    "feeds.databento_text": "feeds.vendors.databento.text",
    "feeds.dbn": "feeds.vendors.databento.dbn feeds.vendors.databento.framing",
    "feeds.delimited": "feeds.tabular.delimited feeds.tabular.finding",
    "feeds.fields": "feeds.tabular.fields",
    "feeds.finding": "feeds.files.paths",
    "feeds.instruments": "feeds.vendors.databento.instruments",
    "feeds.layouts": "feeds.tabular.header",
    "feeds.merging": "feeds.files.merging",
    "feeds.parquet": "feeds.tabular.parquet",
    "feeds.rows": "feeds.tabular.rows",
    "feeds.simulator.complex_scenes": "feeds.simulator.tidy.complex_scenes",
    "feeds.simulator.flow": "feeds.simulator.tidy.flow",
    "feeds.simulator.ground_scenes": "feeds.simulator.tidy.ground_scenes",
    "feeds.simulator.listing": "feeds.simulator.model.listing",
    "feeds.simulator.market": "feeds.simulator.model.market",
    "feeds.simulator.mispricing": "feeds.simulator.tidy.mispricing",
    "feeds.simulator.ordinary_trades": "feeds.simulator.tidy.ordinary_trades",
    "feeds.simulator.pricing": "feeds.simulator.model.pricing",
    "feeds.simulator.scenes": "feeds.simulator.tidy.scenes",
    "feeds.simulator.selloff": "feeds.simulator.tidy.selloff",
    "feeds.simulator.simple_scenes": "feeds.simulator.tidy.simple_scenes",
    "feeds.simulator.stage": "feeds.simulator.tidy.stage",
    "feeds.sorting": "feeds.files.sorting",
    "feeds.sources": "feeds.files.sources",
    "feeds.spill": "feeds.files.spill",
    "feeds.table_quotes": "feeds.tabular.quotes",
    "feeds.table_trades": "feeds.tabular.trades",
    "feeds.tables": "feeds.tabular.reader",
    "feeds.text": "feeds.files.text",
    "feeds.timestamps": "feeds.cells.timestamps",
    "feeds.venues": "feeds.vendors.venues",
    "feeds.zones": "feeds.cells.zones",
    "models.codes": "models.columnar.distinct",
    "models.columns": "models.columnar.quotes",
    "models.layouts": "models.decoding.uniform_lines",
    "models.lexicon": "models.decoding.column_dict",
    "models.lines": "models.decoding.lines",
    "models.padded": "models.columnar.symbols",
    "models.tokens": "models.decoding.tokens",
    "streams.broadcasts": "streams.partitions.broadcasts",
    "streams.connection": "streams.kafka.connection streams.records",
    "streams.health": "streams.monitoring.health",
    "streams.inbox": "streams.partitions.inbox",
    "streams.logs": "streams.monitoring.logs",
    "streams.metrics": "streams.monitoring.metrics",
    "streams.ordering": "streams.partitions.ordering",
    "streams.outbox": "streams.partitions.transaction",
    "streams.partition": "streams.partitions.partition",
    "streams.polling": "streams.kafka.private.polling",
    "streams.publisher": "streams.publishing.publisher",
    "streams.quote_lines": "streams.publishing.quote_lines",
    "streams.routing": "streams.publishing.routing",
    "streams.sme.intake": "streams.sme.leader_input",
    "streams.sme.outbox": "streams.sme.owed",
    "streams.sme.reading": "streams.kafka.reading",
    "streams.store": "streams.state.topic",
    "streams.stored": (
        "streams.partitions.saving.state_format streams.partitions.saving.saved_chunks"
    ),
    "streams.topics": "streams.kafka.topics streams.topic_names",
    "streams.whole_batches": "streams.kafka.private.whole_batches",
}


class MovedModules:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != __package__ or old not in MOVED:
            return None
        return ModuleSpec(name, self)  # pyright: ignore[reportArgumentType]

    def create_module(self, spec: ModuleSpec) -> None:
        """The default module will do."""

    def exec_module(self, module: ModuleType) -> None:
        new = MOVED[module.__name__.partition(".")[2]].split()
        parts = [import_module(f".{name}", __package__) for name in new]
        if len(parts) == 1:
            sys.modules[module.__name__] = parts[0]  # `import` returns what it finds here
            return
        for part in reversed(parts):
            vars(module).update({k: v for k, v in vars(part).items() if not k.startswith("__")})
