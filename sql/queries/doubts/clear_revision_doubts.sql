-- They are about to be found anew.
DELETE FROM fclocate_data.revision_doubts WHERE revision_id = %(revision_id)s
