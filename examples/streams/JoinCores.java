import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.UncheckedIOException;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.kstream.KTable;

/**
 * Kafka Streams: gives each record of a topic the present core of the vertex that is its key.
 *
 * <p>java JoinCores localhost:9092 core-changes orders orders-with-cores
 *
 * <p>The orders need as many partitions as the cores, and Java's partitioner, murmur2.
 */
public class JoinCores {
    private static final ObjectMapper JSON = new ObjectMapper();

    public static void main(String[] args) {
        StreamsBuilder builder = new StreamsBuilder();
        KTable<String, String> cores = builder.table(args[1]);
        builder.<String, String>stream(args[2])
                .leftJoin(cores, (order, delta) -> "{\"core\":" + coreOf(delta) + ",\"order\":" + order + "}")
                .to(args[3]);

        Properties settings = new Properties();
        settings.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, args[0]);
        settings.put(StreamsConfig.APPLICATION_ID_CONFIG, args[3] + "-join");
        settings.put(StreamsConfig.DEFAULT_KEY_SERDE_CLASS_CONFIG, Serdes.StringSerde.class);
        settings.put(StreamsConfig.DEFAULT_VALUE_SERDE_CLASS_CONFIG, Serdes.StringSerde.class);
        // This is the setting that matters. Without exactly_once_v2, aborted transactions are read.
        settings.put(StreamsConfig.consumerPrefix("isolation.level"), "read_committed");
        new KafkaStreams(builder.build(), settings).start();
    }

    private static int coreOf(String delta) {
        try {
            return delta == null ? 0 : JSON.readTree(delta).get("core").asInt();
        } catch (JsonProcessingException error) {
            throw new UncheckedIOException(error);
        }
    }
}
