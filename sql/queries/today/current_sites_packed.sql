-- Each store that names a candidate, with that site, packed.
SELECT string_agg(int4send(s.store) || int4send(n.site), '')
FROM fclocate_data.stores AS s
JOIN fclocate_data.current_sites AS n USING (current_site)
WHERE s.input_id = %(stores_input)s AND n.revision_id = %(revision_id)s
