-- What a plan serves from each range of distances. Band 0 lies below the first edge.
INSERT INTO fclocate_data.plan_bands (plan_id, band, stores, from_km, demand, transport_cost, to_km)
SELECT
    %(plan_id)s, band, stores, coalesce(edges.km[band], 0), demand, transport_cost,
    edges.km[band + 1]
FROM unnest(
    %(band)s::integer[], %(stores)s::integer[], %(demand)s::float8[], %(transport_cost)s::float8[]
) AS sums (band, stores, demand, transport_cost)
CROSS JOIN (SELECT %(edges_km)s::float8[] AS km) AS edges
