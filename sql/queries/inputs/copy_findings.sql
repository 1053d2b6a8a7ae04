-- What was found in a file holds for a second input that is made from it, but for one role's doubts.
INSERT INTO fclocate_data.rejected_rows (input_id, number, file_row, file, reason, cells)
SELECT %(to_input)s, number, file_row, file, reason, cells
FROM fclocate_data.rejected_rows
WHERE input_id = %(from_input)s;

INSERT INTO fclocate_data.input_doubts (input_id, number, record, kind, detail, role)
SELECT %(to_input)s, number + own.count, record, kind, detail, role
FROM fclocate_data.input_doubts,
    (SELECT count(*) FROM fclocate_data.input_doubts WHERE input_id = %(to_input)s) AS own
WHERE input_id = %(from_input)s AND (role IS NULL OR role <> %(but)s);
