-- Today's network under these settings: as it was proven, or else as it was last costed.
SELECT today_id, is_proven FROM fclocate_data.todays
WHERE (revision_id, settings) = (%(revision_id)s, %(settings)s)
ORDER BY is_proven DESC, today_id DESC
LIMIT 1
