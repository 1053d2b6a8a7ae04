-- Each kind of doubt about the inputs, with an example.
SELECT input, kind, count(*) AS count, min(id || ' ' || detail) AS example
FROM fclocate.input_warnings
WHERE dataset = %(dataset)s
GROUP BY input, kind
ORDER BY input, kind
