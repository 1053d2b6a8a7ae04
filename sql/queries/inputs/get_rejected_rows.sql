-- The rows that were left out of an input.
SELECT file, file_row, reason, cells::text FROM fclocate_data.rejected_rows
WHERE input_id = %(input_id)s
ORDER BY number
