-- The scales over which a run's network is the best.
INSERT INTO fclocate_data.scale_ranges (run_id, from_scale, to_scale, is_proven)
VALUES (%(run_id)s, %(from_scale)s, %(to_scale)s, %(is_proven)s)
