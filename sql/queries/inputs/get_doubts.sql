-- The doubts that came of reading an input.
SELECT record, kind, detail, role FROM fclocate_data.input_doubts
WHERE input_id = %(input_id)s
ORDER BY number
