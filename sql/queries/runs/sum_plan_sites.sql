-- What each open site of a plan ships.
INSERT INTO fclocate_data.plan_sites (plan_id, site, stores, demand, transport_cost)
SELECT %(plan_id)s, site, coalesce(stores, 0), coalesce(demand, 0), coalesce(transport_cost, 0)
FROM unnest(%(sites)s::integer[]) AS site
LEFT JOIN (
    SELECT
        site, count(*) AS stores, sum(quantity) AS demand, sum(transport_cost) AS transport_cost
    FROM fclocate_data.flows
    WHERE plan_id = %(plan_id)s
    GROUP BY site
) AS shipped USING (site)
