import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.table.api.TableEnvironment;
import org.apache.flink.table.api.TableResult;

/** Runs a file's statements on a Flink cluster inside this process, on loopback. */
public class RunSql {
    public static void main(String[] args) throws Exception {
        Configuration settings = new Configuration();
        settings.setString("parallelism.default", "2");
        for (String part : new String[] {"rest.bind-address", "jobmanager.bind-host", "taskmanager.bind-host"}) {
            settings.setString(part, "127.0.0.1");
        }
        TableEnvironment flink = TableEnvironment.create(settings);
        TableResult last = null;
        for (String statement : Files.readString(Path.of(args[0])).strip().split(";")) {
            last = flink.executeSql(statement);
        }
        last.await();
    }
}
