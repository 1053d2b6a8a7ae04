-- Complete an input whose digest was computed while its rows were stored.
UPDATE fclocate_data.inputs SET content_hash = %(content_hash)s WHERE input_id = %(input_id)s
