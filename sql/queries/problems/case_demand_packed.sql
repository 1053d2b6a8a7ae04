-- The demand in one period and some futures, packed block by block. A null stands for them all.
SELECT (
    SELECT string_agg(b.key || int4send(demand_row) || int4send(product) || float8send(demand), '')
    FROM (
        SELECT
            unnest(b.demand_row) AS demand_row, unnest(b.product) AS product,
            unnest(b.demand) AS demand
    ) AS amounts
)
FROM (
    SELECT int4send(period) || int4send(future) AS key, demand_row, product, demand
    FROM fclocate_data.case_blocks
    WHERE input_id = %(demand_input)s
        AND (%(period)s::integer IS NULL OR period = %(period)s)
        AND (%(futures)s::integer[] IS NULL OR future = ANY (%(futures)s::integer[]))
    ORDER BY period, future, first_number
) AS b
