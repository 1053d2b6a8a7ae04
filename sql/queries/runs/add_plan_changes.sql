-- The sites that a plan opens or closes, with the price of each.
INSERT INTO fclocate_data.plan_changes (plan_id, site, opens, cost)
SELECT %(plan_id)s, *
FROM unnest(%(site)s::integer[], %(opens)s::boolean[], %(cost)s::float8[])
