-- What was found in a file holds for a second input that is made from it.
INSERT INTO fclocate_data.rejected_rows (input_id, number, file_row, file, reason, cells)
SELECT %(to_input)s, number, file_row, file, reason, cells
FROM fclocate_data.rejected_rows
WHERE input_id = %(from_input)s;

INSERT INTO fclocate_data.input_doubts (input_id, number, record, kind, detail)
SELECT %(to_input)s, number, record, kind, detail
FROM fclocate_data.input_doubts
WHERE input_id = %(from_input)s;
