-- The same for clusters. A cluster costs the sum of its stores' costs, so its measure is their
-- demand-weighted mean; a site must be allowed to all of them.
SELECT string_agg(int4send(site) || int4send(cluster) || float8send(measure), '')
FROM (
    SELECT
        c.site, m.cluster, count(*) AS stores,
        coalesce(sum(s.demand * p.measure) / nullif(sum(s.demand), 0), avg(p.measure)) AS measure
    FROM fclocate_data.pairs AS p
    JOIN fclocate_data.stores AS s ON s.input_id = %(stores_input)s AND s.store_id = p.store_id
    JOIN fclocate_data.candidates AS c
        ON c.input_id = %(candidates_input)s AND c.candidate_id = p.candidate_id
    JOIN fclocate_data.cluster_members AS m
        ON m.aggregation_id = %(aggregation_id)s AND m.store = s.store
    WHERE p.input_id = %(pairs_input)s
    GROUP BY c.site, m.cluster
) AS sums
JOIN fclocate_data.clusters AS whole USING (cluster, stores)
WHERE whole.aggregation_id = %(aggregation_id)s
GROUP BY site
