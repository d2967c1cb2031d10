import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.Properties;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.Record;

/**
 * Parses each record, flat or a payment, and sends RATIO delta-sized records for it, exactly once, with no graph.
 * Arguments: SERVERS APP INPUT OUTPUT RATIO COMMIT_MS THREADS.
 */
public class StreamsRival extends ContextualProcessor<byte[], byte[], byte[], byte[]> {
    private static final JsonFactory JSON = new JsonFactory();

    private final double ratio;
    private final StringBuilder text = new StringBuilder();
    private double owed;
    private long seq;

    StreamsRival(double ratio) {
        this.ratio = ratio;
    }

    @Override
    public void process(Record<byte[], byte[]> record) {
        String op = "", u = "", v = "";
        long ts = 0;
        try (JsonParser parser = JSON.createParser(record.value())) {
            parser.nextToken();
            for (String name; (name = parser.nextFieldName()) != null; ) {
                parser.nextToken();
                switch (name) {
                    case "op" -> op = parser.getText();
                    case "u" -> u = parser.getText();
                    case "v" -> v = parser.getText();
                    case "ts" -> ts = parser.getLongValue();
                    case "payer" -> u = "user:" + idOf(parser);
                    case "payee" -> v = "user:" + idOf(parser);
                    case "amount" -> op = parser.getDoubleValue() >= 1 ? "insert" : "skip";
                    case "created_at" -> ts = Instant.parse(parser.getText()).toEpochMilli();
                    default -> parser.skipChildren();
                }
            }
        } catch (java.io.IOException error) {
            throw new java.io.UncheckedIOException(error);
        }
        seq++;
        for (owed += ratio; owed >= 1; owed--) {
            String vertex = owed >= 2 ? v : u;
            text.setLength(0);
            text.append("{\"vertex\":\"").append(vertex).append("\",\"old\":2,\"core\":3,\"seq\":");
            text.append(seq).append(",\"op\":\"").append(op).append("\",\"u\":\"").append(u);
            text.append("\",\"v\":\"").append(v).append("\",\"ts\":").append(ts).append('}');
            context().forward(new Record<>(bytes(vertex), bytes(text.toString()), record.timestamp()));
        }
    }

    private static String idOf(JsonParser parser) throws java.io.IOException {
        String id = "";
        for (String name; (name = parser.nextFieldName()) != null; ) {
            parser.nextToken();
            if (name.equals("id")) {
                id = parser.getText();
            }
        }
        return id;
    }

    private static byte[] bytes(String text) {
        return text.getBytes(StandardCharsets.UTF_8);
    }

    public static void main(String[] arguments) {
        Properties settings = new Properties();
        settings.put("bootstrap.servers", arguments[0]);
        settings.put("application.id", arguments[1]);
        settings.put("commit.interval.ms", arguments[5]);
        settings.put("num.stream.threads", arguments[6]);
        settings.put("processing.guarantee", "exactly_once_v2");
        settings.put("state.dir", System.getProperty("java.io.tmpdir"));
        settings.put("default.key.serde", Serdes.ByteArraySerde.class);
        settings.put("default.value.serde", Serdes.ByteArraySerde.class);
        settings.put("buffered.records.per.partition", "20000");
        settings.put("consumer.max.poll.records", "5000");
        settings.put("producer.compression.type", "lz4");
        settings.put("producer.batch.size", "262144");
        double ratio = Double.parseDouble(arguments[4]);
        Topology topology = new Topology()
                .addSource("in", arguments[2])
                .addProcessor("deltas", () -> new StreamsRival(ratio), "in")
                .addSink("out", arguments[3], "deltas");
        new KafkaStreams(topology, settings).start();
    }
}
