-- Flink SQL: corestream's deltas as a table of cores, and the vertices of the 3-core from it.

CREATE TABLE cores (
  vertex STRING,
  core INT,
  PRIMARY KEY (vertex) NOT ENFORCED
) WITH (
  'connector' = 'upsert-kafka',
  'topic' = 'core-changes',
  'properties.bootstrap.servers' = 'localhost:9092',
  -- This is the setting that matters. By default Flink also reads aborted transactions.
  'properties.isolation.level' = 'read_committed',
  'key.format' = 'raw',
  'value.format' = 'json'
);

CREATE TABLE dense_vertices (
  vertex STRING,
  core INT,
  PRIMARY KEY (vertex) NOT ENFORCED
) WITH (
  'connector' = 'upsert-kafka',
  'topic' = 'dense-vertices',
  'properties.bootstrap.servers' = 'localhost:9092',
  'key.format' = 'raw',
  'value.format' = 'json'
);

INSERT INTO dense_vertices SELECT vertex, core FROM cores WHERE core >= 3;
