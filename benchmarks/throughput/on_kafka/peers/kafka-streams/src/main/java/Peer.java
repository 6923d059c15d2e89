import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.databind.MappingIterator;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.utils.Bytes;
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
    private KeyValueStore<Bytes, byte[]> lastQuotes;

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
        if (record.value()[0] == 0) {
            storePacked(record.value());
            return;
        }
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

    /** Rows of a 21-byte symbol, a time, a bid and an offer. The last two are stored as they are. */
    private void storePacked(byte[] rows) {
        for (int at = 1; at < rows.length; at += 45) {
            Bytes series = Bytes.wrap(Arrays.copyOfRange(rows, at, at + 21));
            lastQuotes.put(series, Arrays.copyOfRange(rows, at + 29, at + 45));
        }
    }

    private static long nanos(String price) {
        return new BigDecimal(price).movePointRight(9).longValue();
    }

    private void judge(Event event, Record<byte[], byte[]> record) {
        if (event.type.equals("quote")) {
            byte[] sides = ByteBuffer.allocate(16).putLong(nanos(event.bid)).putLong(nanos(event.ask)).array();
            lastQuotes.put(Bytes.wrap(event.series.getBytes()), sides);
        } else if (event.type.equals("trade")) {
            byte[] quote = lastQuotes.get(Bytes.wrap(event.series.getBytes()));
            boolean error = quote != null && obvious(new BigDecimal(event.price), ByteBuffer.wrap(quote));
            String verdict = "{\"id\":\"%s\",\"finding\":\"%s\"}";
            context.forward(record.withValue(verdict.formatted(event.id, error ? "obvious" : "none")));
        }
    }

    private static boolean obvious(BigDecimal price, ByteBuffer quote) {
        BigDecimal bid = BigDecimal.valueOf(quote.getLong(), 9), ask = BigDecimal.valueOf(quote.getLong(), 9);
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
                                Stores.persistentKeyValueStore("quotes"), Serdes.Bytes(), Serdes.ByteArray())
                        .withCachingEnabled());
        builder.stream(args[1], Consumed.with(Serdes.ByteArray(), Serdes.ByteArray()))
                .process(() -> new Peer(!args[3].equals("single")), "quotes")
                .to(args[2], Produced.with(Serdes.ByteArray(), Serdes.String()));
        new KafkaStreams(builder.build(), settings).start();
    }
}
