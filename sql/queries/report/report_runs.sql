-- The runs on the current inputs, with their comparisons.
SELECT
    r.*, c.baseline_run_id, c.gap_pct, c.misallocated_stores, c.error_a, c.error_b, c.error_c,
    c.loss, c.loss_bound, c.is_baseline_proven
FROM fclocate.runs AS r
LEFT JOIN fclocate.comparisons AS c USING (run_id)
WHERE r.dataset = %(dataset)s AND r.is_current
ORDER BY r.run_id
