import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Plays a script through Kafka's own producer: Produce BROKERS TOPIC SCRIPT.
 * Each line is "CODEC begin", "CODEC send KEY VALUE", "CODEC flush", "CODEC commit" or
 * "CODEC abort". Every codec has a producer of its own, so transactions can overlap.
 */
public class Produce {
    public static void main(String[] args) throws Exception {
        var producers = new HashMap<String, KafkaProducer<String, String>>();
        for (String line : Files.readAllLines(Path.of(args[2]))) {
            String[] words = line.split(" ");
            var producer = producers.computeIfAbsent(words[0], codec -> connect(args[0], args[1], codec));
            switch (words[1]) {
                case "begin" -> producer.beginTransaction();
                case "send" -> producer.send(new ProducerRecord<>(args[1], words[2], words[3]));
                case "flush" -> producer.flush();
                case "commit" -> producer.commitTransaction();
                case "abort" -> producer.abortTransaction();
                default -> throw new IllegalArgumentException(line);
            }
        }
        producers.values().forEach(KafkaProducer::close);
    }

    private static KafkaProducer<String, String> connect(String brokers, String topic, String codec) {
        Map<String, Object> config = Map.of(
                "bootstrap.servers", brokers, "compression.type", codec, "transactional.id", topic + "-" + codec);
        var producer = new KafkaProducer<>(config, new StringSerializer(), new StringSerializer());
        producer.initTransactions();
        return producer;
    }
}
