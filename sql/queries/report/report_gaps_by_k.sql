-- The gaps against K, of the methods that were run with more than one K.
SELECT * FROM (
    SELECT
        scenario, fixed_cost_scale, aggregation, k, seeds, mean_gap_pct, min_gap_pct, max_gap_pct,
        is_paradox, broken_seeds, unknown_seeds,
        count(*) OVER (PARTITION BY scenario, fixed_cost_scale, aggregation) AS sizes
    FROM fclocate.gaps_by_k
    WHERE dataset = %(dataset)s AND is_current
) AS gaps
WHERE sizes > 1
ORDER BY k
