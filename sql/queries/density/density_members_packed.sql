-- Each clustered store's dense cluster, packed.
SELECT string_agg(int4send(store) || int4send(cluster), '')
FROM fclocate_data.density_members
WHERE revision_id = %(revision_id)s
