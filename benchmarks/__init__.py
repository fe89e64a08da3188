"""The experiment harness: declare (conf/profiles), run, store (records), and draw (plots)."""
