-- The DBSCAN that is stored for a revision.
SELECT eps_km, is_automatic FROM fclocate_data.densities WHERE revision_id = %(revision_id)s
