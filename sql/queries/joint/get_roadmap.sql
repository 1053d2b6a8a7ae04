-- The periods of a roadmap.
SELECT * FROM fclocate.roadmaps WHERE roadmap_id = %(roadmap_id)s ORDER BY period_number
