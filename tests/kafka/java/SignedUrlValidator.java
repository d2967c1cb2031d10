import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Set;
import javax.security.auth.callback.Callback;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallback;
import org.apache.kafka.common.security.oauthbearer.internals.secured.BasicOAuthBearerToken;

/** Accepts a token in the form of MSK's signer, for one access key. It checks no signature. */
public class SignedUrlValidator implements AuthenticateCallbackHandler {
    @Override
    public void handle(Callback[] callbacks) {
        for (Callback callback : callbacks) {
            if (!(callback instanceof OAuthBearerValidatorCallback asked)) continue;
            String url = new String(Base64.getUrlDecoder().decode(asked.tokenValue()));
            long now = System.currentTimeMillis();
            if (url.contains("kafka-cluster%3AConnect") && url.contains("TESTKEY%2F"))
                asked.token(new BasicOAuthBearerToken(
                    asked.tokenValue(), Set.of(), now + 900_000, "admin", now));
            else asked.error("invalid_token", null, null);
        }
    }

    @Override
    public void configure(Map<String, ?> settings, String name, List<AppConfigurationEntry> jaas) {}

    @Override
    public void close() {}
}
