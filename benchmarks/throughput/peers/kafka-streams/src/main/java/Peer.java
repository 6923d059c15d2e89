import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.databind.MappingIterator;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Produced;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.Stores;

/** Kafka Streams with a cached, logged RocksDB store. Usage: BROKER INPUT OUTPUT SHAPE FOLDER. */
public class Peer implements Processor<byte[], byte[], byte[], String> {
    @JsonIgnoreProperties(ignoreUnknown = true)
    public static class Event {
        public String type, id, series, bid, ask, price;
        public long ts;
    }

    private static final ObjectReader READER = new ObjectMapper().readerFor(Event.class);
    private static final int[] CEILINGS = {5, 10, 20, 50, 100};
    private static final String[] AMOUNTS = {"0.40", "0.50", "0.80", "1.00", "1.50", "2.00"};

    private final boolean batched;
    private ProcessorContext<byte[], String> context;
    private KeyValueStore<String, String> lastQuotes;

    Peer(boolean batched) {
        this.batched = batched;
    }

    @Override
    public void init(ProcessorContext<byte[], String> context) {
        this.context = context;
        lastQuotes = context.getStateStore("quotes");
    }

    @Override
    public void process(Record<byte[], byte[]> record) {
        try {
            if (!batched) {
                judge(READER.readValue(record.value()), record);
                return;
            }
            try (MappingIterator<Event> events = READER.readValues(record.value())) {
                while (events.hasNextValue()) judge(events.nextValue(), record);
            }
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }

    private void judge(Event event, Record<byte[], byte[]> record) {
        if (event.type.equals("quote")) {
            lastQuotes.put(event.series, event.bid + " " + event.ask);
        } else if (event.type.equals("trade")) {
            String quote = lastQuotes.get(event.series);
            boolean error = quote != null && obvious(new BigDecimal(event.price), quote.split(" "));
            String verdict = "{\"id\":\"%s\",\"finding\":\"%s\"}";
            context.forward(record.withValue(verdict.formatted(event.id, error ? "obvious" : "none")));
        }
    }

    private static boolean obvious(BigDecimal price, String[] quote) {
        BigDecimal bid = new BigDecimal(quote[0]), ask = new BigDecimal(quote[1]);
        return ask.signum() > 0 && price.subtract(ask).compareTo(minimum(ask)) >= 0
                || bid.subtract(price).compareTo(minimum(bid)) >= 0;
    }

    private static BigDecimal minimum(BigDecimal tp) {
        if (tp.compareTo(BigDecimal.valueOf(2)) < 0) return new BigDecimal("0.25");
        int tier = 0;
        for (int ceiling : CEILINGS) if (tp.compareTo(BigDecimal.valueOf(ceiling)) > 0) tier++;
        return new BigDecimal(AMOUNTS[tier]);
    }

    public static void main(String[] args) {
        Properties settings = new Properties();
        settings.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, args[0]);
        settings.put(StreamsConfig.APPLICATION_ID_CONFIG, args[2]);
        settings.put(StreamsConfig.STATE_DIR_CONFIG, args[4]);
        // The default of 10 MB is too small to hold 100,000 series.
        settings.put(StreamsConfig.STATESTORE_CACHE_MAX_BYTES_CONFIG, 256 << 20);

        StreamsBuilder builder = new StreamsBuilder();
        builder.addStateStore(
                Stores.keyValueStoreBuilder(
                                Stores.persistentKeyValueStore("quotes"), Serdes.String(), Serdes.String())
                        .withCachingEnabled());
        builder.stream(args[1], Consumed.with(Serdes.ByteArray(), Serdes.ByteArray()))
                .process(() -> new Peer(args[3].equals("batched")), "quotes")
                .to(args[2], Produced.with(Serdes.ByteArray(), Serdes.String()));
        new KafkaStreams(builder.build(), settings).start();
    }
}
