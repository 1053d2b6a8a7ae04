-- The roadmap that a QGIS project steps through: that of the run which it opens on or else the
-- latest, if that is of the current inputs.
SELECT roadmap_id FROM fclocate.roadmaps
WHERE dataset = %(dataset)s AND (run_id = %(run_id)s OR is_latest AND is_current)
ORDER BY run_id = %(run_id)s DESC
LIMIT 1
