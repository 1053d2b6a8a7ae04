-- Give a run the name under which its scenario was asked for again.
UPDATE fclocate_data.runs SET scenario = %(name)s WHERE run_id = %(run_id)s
