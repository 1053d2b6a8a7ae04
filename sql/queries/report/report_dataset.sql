-- The report reads views only. Here: the size of a dataset, its DBSCAN and its doubtful rows.
SELECT
    d.*, e.eps_km, d.stores_source = 'demo stores' AS is_demo,
    (SELECT sum(demand) FROM fclocate.stores WHERE dataset = d.dataset) AS demand,
    (SELECT count(*) FROM fclocate.rejected_rows WHERE dataset = d.dataset) AS rejected_rows,
    (SELECT count(*) FROM fclocate.municipalities WHERE dataset = d.dataset AND repaired)
        AS repaired
FROM fclocate.datasets AS d
LEFT JOIN fclocate.densities AS e USING (dataset)
WHERE d.dataset = %(dataset)s
