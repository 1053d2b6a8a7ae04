CREATE VIEW fclocate.rejected_rows AS
SELECT
    r.input_id::bigint << 32 | r.number AS ogc_fid, v.dataset, i.kind AS input, r.file,
    r.file_row, r.reason, r.cells
FROM fclocate_data.current_inputs AS v
JOIN fclocate_data.revision_inputs USING (revision_id)
JOIN fclocate_data.inputs AS i USING (input_id)
JOIN fclocate_data.rejected_rows AS r USING (input_id);

COMMENT ON VIEW fclocate.rejected_rows IS 'A row that --skip-bad-rows left out of a current input.';
COMMENT ON COLUMN fclocate.rejected_rows.ogc_fid IS 'Stable unique key, for GIS tools.';
COMMENT ON COLUMN fclocate.rejected_rows.dataset IS 'Name of the dataset.';
COMMENT ON COLUMN fclocate.rejected_rows.input IS
    'What was being loaded, such as stores or candidates.';
COMMENT ON COLUMN fclocate.rejected_rows.file IS 'Name of the file.';
COMMENT ON COLUMN fclocate.rejected_rows.file_row IS 'Number of the row in it, from 1.';
COMMENT ON COLUMN fclocate.rejected_rows.reason IS 'What is wrong with it.';
COMMENT ON COLUMN fclocate.rejected_rows.cells IS 'The row as it was read, by column.';
