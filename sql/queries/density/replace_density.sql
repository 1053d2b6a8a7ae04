-- Make room for a revision's DBSCAN; its curve and members follow.
DELETE FROM fclocate_data.density_blocks WHERE revision_id = %(revision_id)s;
DELETE FROM fclocate_data.densities WHERE revision_id = %(revision_id)s;
INSERT INTO fclocate_data.densities (revision_id, eps_km, is_automatic, clusters, clustered_stores)
VALUES (%(revision_id)s, %(eps_km)s, %(is_automatic)s, %(clusters)s, %(clustered_stores)s);
