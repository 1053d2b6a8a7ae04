-- Each doubt of a whole file, and each kind of doubt of single rows with its first.
SELECT DISTINCT ON (input, kind, own)
    input, kind, count(*) OVER (PARTITION BY input, kind, own) AS count, id, detail
FROM fclocate.input_warnings
CROSS JOIN LATERAL (SELECT CASE WHEN id IS NULL THEN ogc_fid END AS own) AS whole_file
WHERE dataset = %(dataset)s
ORDER BY input, kind, own, ogc_fid
