-- The size and the throughput of each open site of a supply chain. Size -1 is none.
UPDATE fclocate_data.plan_sites AS p SET size = nullif(own.size, -1), throughput = own.throughput
FROM unnest(%(site)s::integer[], %(size)s::integer[], %(throughput)s::float8[])
    AS own (site, size, throughput)
WHERE (p.plan_id, p.site) = (%(plan_id)s, own.site)
