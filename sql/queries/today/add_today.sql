-- Register today's network, whose two plans are stored.
INSERT INTO fclocate_data.todays (
    revision_id, settings, plan_id, reassigned_plan_id, unscaled_fixed_cost, transport_cost,
    reassigned_transport_cost, is_proven, stopped_by, reassigned_fixed_cost
)
SELECT
    %(revision_id)s, %(settings)s, %(plan_id)s, %(reassigned_plan_id)s, %(unscaled_fixed_cost)s,
    sum(transport_cost ORDER BY site) FILTER (WHERE plan_id = %(plan_id)s),
    sum(transport_cost ORDER BY site) FILTER (WHERE plan_id = %(reassigned_plan_id)s),
    %(is_proven)s, %(stopped_by)s, %(reassigned_fixed_cost)s
FROM fclocate_data.plan_sites
WHERE plan_id IN (%(plan_id)s, %(reassigned_plan_id)s)
RETURNING today_id
