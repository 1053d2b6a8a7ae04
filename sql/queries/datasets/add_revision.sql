-- Make these inputs the current ones.
UPDATE fclocate_data.revisions SET is_current = false
WHERE dataset_id = %(dataset_id)s AND is_current;

INSERT INTO fclocate_data.revisions (
    dataset_id, revision, is_current, stores_input, candidates_input, boundaries_input,
    pairs_input, sources_input, sizes_input, lanes_input, placement_id, levels
)
SELECT
    %(dataset_id)s, coalesce(max(revision), 0) + 1, true, %(stores_input)s, %(candidates_input)s,
    %(boundaries_input)s, %(pairs_input)s, %(sources_input)s, %(sizes_input)s, %(lanes_input)s,
    %(placement_id)s, %(levels)s
FROM fclocate_data.revisions
WHERE dataset_id = %(dataset_id)s;
