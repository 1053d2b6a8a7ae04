-- What was said of an input under this kind of doubt, if anything.
SELECT detail FROM fclocate_data.input_doubts
WHERE input_id = %(input_id)s AND kind = %(kind)s
ORDER BY number
LIMIT 1
