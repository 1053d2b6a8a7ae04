-- No row once its dataset is dropped.
SELECT revision_id FROM fclocate_data.revisions WHERE revision_id = %(revision_id)s
