-- Each doubt of a whole file, and each kind of doubt of single rows with its first.
WITH counted AS (
    SELECT
        input_id, input, kind, count(*) AS count, min(doubt_id) AS first
    FROM fclocate_data.all_doubts
    WHERE revision_id = %(revision_id)s
    GROUP BY input_id, input, kind, CASE WHEN record IS NULL THEN doubt_id END
)
SELECT
    c.input, c.kind, c.count, d.detail,
    coalesce(
        (
            SELECT store_id FROM fclocate_data.stores
            WHERE input_id = c.input_id AND store = d.record
        ),
        (
            SELECT candidate_id FROM fclocate_data.candidates
            WHERE input_id = c.input_id AND site = d.record
        )
    ) AS id
FROM counted AS c
JOIN fclocate_data.all_doubts AS d ON d.revision_id = %(revision_id)s AND d.doubt_id = c.first
ORDER BY c.first
