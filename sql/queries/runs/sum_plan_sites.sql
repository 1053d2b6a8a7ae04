-- What each open site of a plan ships, and how far.
INSERT INTO fclocate_data.plan_sites (
    plan_id, site, stores, demand, transport_cost, demand_km, longest_km, covered_demand
)
SELECT
    %(plan_id)s, site, coalesce(stores, 0), coalesce(demand, 0), coalesce(transport_cost, 0),
    demand_km, longest_km, covered_demand
FROM unnest(%(sites)s::integer[]) AS site
LEFT JOIN (
    SELECT
        site, count(*) AS stores, sum(quantity) AS demand, sum(transport_cost) AS transport_cost,
        sum(quantity * distance_km) AS demand_km, max(distance_km) AS longest_km,
        sum(quantity * (distance_km <= %(within_km)s::double precision)::integer) AS covered_demand
    FROM fclocate_data.flows
    WHERE plan_id = %(plan_id)s
    GROUP BY site
) AS shipped USING (site)
