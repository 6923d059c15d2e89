"""After an upgrade of Faust or aiokafka, a failure here names what has gone."""

import ast
import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

from fatfinger.streams.kafka import private
from support.source import nodes_of

ROOM = Path(private.__file__).parent
ROOT = ROOM.parents[2]

# Underscored names, and plain ones on classes that the libraries do not document.
RELIED_ON = {
    "aiokafka:AIOKafkaConsumer": "_coordinator _fetcher _client",
    "aiokafka:AIOKafkaProducer": "_sender client",
    "aiokafka.admin:AIOKafkaAdminClient": "_client",
    "aiokafka.producer.sender:Sender": "close",
    "aiokafka.consumer.group_coordinator:GroupCoordinator": "close",
    "aiokafka.consumer.fetcher:Fetcher": "_records",
    "aiokafka.consumer.fetcher:FetchResult": "_partition_records",
    "aiokafka.consumer.fetcher:PartitionRecords": "_records _consumer_record next_fetch_offset",
    "aiokafka.client:AIOKafkaClient": "_get_conn cluster add_topic force_metadata_update",
    "aiokafka.conn:AIOKafkaConnection": (
        "_idle_handle _writer _versions _client_id _next_correlation_id connected close"
    ),
    "aiokafka.protocol.fetch:FetchRequest": "prepare",
    "aiokafka.record.memory_records:MemoryRecords": "has_next next_batch",
    "aiokafka.record.default_records:DefaultRecordBatch": "next_offset is_control_batch",
    "faust:App": "_new_transport _create_directories _fetcher consumer_generation_id",
    "faust.tables.manager:TableManager": "_update_channels recovery",
    "faust.transport.drivers.aiokafka:Consumer": (
        "_new_consumer_thread _getmany _to_message _thread perform_seek highwater stop_flow"
    ),
    "faust.transport.drivers.aiokafka:AIOKafkaConsumerThread": (
        "_create_worker_consumer _consumer call_thread verify_event_path"
    ),
}
PAIRS = [(owner, name) for owner, names in RELIED_ON.items() for name in names.split()]


def has(kind, name):
    """As an attribute of the class, or as one that its methods set."""
    if hasattr(kind, name):
        return True
    library = [c for c in kind.__mro__ if c.__module__.startswith(("faust", "aiokafka", "mode"))]
    return any(re.search(rf"self\.{name}\b(:.*)? = ", inspect.getsource(c)) for c in library)


def test_every_name_that_we_rely_on_is_still_there():
    assert [f"{owner}.{name}" for owner, name in PAIRS if not has(resolve_name(owner), name)] == []


def test_a_name_that_has_gone_is_noticed():
    assert not has(resolve_name("aiokafka:AIOKafkaConsumer"), "_fetch")


@pytest.mark.parametrize("path", sorted(ROOM.glob("*.py")), ids=lambda path: path.name)
def test_the_list_has_every_private_name_that_the_room_uses(path):
    used, own = set(), set()
    for node in nodes_of(path):
        if isinstance(node, ast.Attribute):
            on_self = isinstance(node.value, ast.Name) and node.value.id == "self"
            (own if on_self and isinstance(node.ctx, ast.Store) else used).add(node.attr)
        elif isinstance(node, ast.ClassDef):  # in a subclass, a private method may be an override
            methods = (
                n.name for n in node.body if isinstance(n, ast.FunctionDef | ast.AsyncFunctionDef)
            )
            (used if node.bases else own).update(methods)
    private_names = {name for name in used - own if re.match("_[a-z]", name)}
    assert private_names - {name for _, name in PAIRS} == set()


def test_no_other_room_reaches_into_the_libraries():
    """Ruff's SLF rule keeps out the underscored names; this keeps out the inner modules."""
    inner = re.compile(r"(from|import) (faust\.(?!types)|aiokafka\.(consumer|producer|record)\b)")
    sources = [path for top in ("cli", "desk", "streams") for path in (ROOT / top).rglob("*.py")]
    assert [p for p in sources if p.parent != ROOM and inner.search(p.read_text())] == []
