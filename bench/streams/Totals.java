import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.Stores;

/**
 * A minimal Kafka Streams job: it parses each record and keeps the count, sum and sum of squares of
 * each key's scores. The store is in memory, cached and logged, which is cheaper than RocksDB.
 *
 * <p>Arguments: broker, topic, application id, state directory, record count. It prints the
 * records, CPU seconds and wall-clock seconds of the second half, when the JIT has done its work.
 */
public class Totals implements Processor<String, byte[], Void, Void> {
  /** A record's value. */
  public static class Reading {
    public long ts;
    public double score;
  }

  /** The process at one moment. */
  private record Mark(long records, long cpuNanos, long wallNanos) {}

  private static final ObjectReader JSON = new ObjectMapper().readerFor(Reading.class);
  private static final AtomicLong PROCESSED = new AtomicLong();

  private KeyValueStore<String, byte[]> store;

  @Override
  public void init(ProcessorContext<Void, Void> context) {
    store = context.getStateStore("totals");
  }

  @Override
  public void process(Record<String, byte[]> record) {
    double score;
    try {
      score = JSON.<Reading>readValue(record.value()).score;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    byte[] stored = store.get(record.key());
    ByteBuffer totals = ByteBuffer.wrap(stored == null ? new byte[24] : stored.clone());
    totals.putLong(0, totals.getLong(0) + 1);
    totals.putDouble(8, totals.getDouble(8) + score);
    totals.putDouble(16, totals.getDouble(16) + score * score);
    store.put(record.key(), totals.array());
    PROCESSED.incrementAndGet();
  }

  private static Mark await(KafkaStreams streams, long records) throws InterruptedException {
    while (PROCESSED.get() < records) {
      if (streams.state().hasStartedOrFinishedShuttingDown()) {
        System.exit(1);
      }
      Thread.sleep(10);
    }
    long cpu = ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos();
    return new Mark(PROCESSED.get(), cpu, System.nanoTime());
  }

  public static void main(String[] args) throws InterruptedException {
    Topology topology = new Topology()
        .addSource("scores", Serdes.String().deserializer(), Serdes.ByteArray().deserializer(), args[1])
        .addProcessor("sum", Totals::new, "scores")
        .addStateStore(
            Stores.keyValueStoreBuilder(Stores.inMemoryKeyValueStore("totals"), Serdes.String(), Serdes.ByteArray())
                .withCachingEnabled(),
            "sum");
    KafkaStreams streams = new KafkaStreams(topology, new StreamsConfig(Map.of(
        StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, args[0],
        StreamsConfig.APPLICATION_ID_CONFIG, args[2],
        StreamsConfig.STATE_DIR_CONFIG, args[3],
        StreamsConfig.COMMIT_INTERVAL_MS_CONFIG, 5000)));
    streams.start();

    long records = Long.parseLong(args[4]);
    Mark half = await(streams, records / 2);
    Mark end = await(streams, records);
    System.out.println((end.records - half.records) + " " + (end.cpuNanos - half.cpuNanos) / 1e9
        + " " + (end.wallNanos - half.wallNanos) / 1e9);
    System.exit(0);
  }
}
