-- The figures of the run r. One period or future is no answer to its scenario.
SELECT
    r.total_cost, r.fixed_cost, r.transport_cost, r.open_sites, r.mean_distance_km, r.recency,
    r.run || CASE WHEN r.is_priced THEN '' ELSE ' (demand × km)' END AS scenario,
    r.is_latest AND r.is_current AND r.k IS NULL
        AND r.kind NOT IN ('alternative', 'roadmap', 'hedge') AS is_answer
