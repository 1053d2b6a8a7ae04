-- Each row of a loaded demand with the number of its store, if the revision has that, packed.
SELECT string_agg(int4send(d.number) || int4send(s.store), '')
FROM fclocate_data.demands AS d
JOIN fclocate_data.stores AS s USING (store_id)
WHERE (d.input_id, s.input_id) = (%(demand_input)s, %(stores_input)s)
