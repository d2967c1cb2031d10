import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Refuses settings as a managed service does, for topics whose names ask for that. */
public class StrictPolicy implements CreateTopicPolicy {
    @Override
    public void validate(RequestMetadata request) {
        if (!request.topic().contains("strict")) return;
        if (request.configs().containsKey("segment.bytes"))
            throw new PolicyViolationException("segment.bytes cannot be set");
        if (request.configs().containsKey("min.compaction.lag.ms"))
            throw new PolicyViolationException("Your plan does not allow this");
    }

    @Override
    public void configure(Map<String, ?> settings) {}

    @Override
    public void close() {}
}
