"""Running over sources: batching, workers, results and scans."""
