"""Files through the worker's own mapping and graph, without Kafka."""
