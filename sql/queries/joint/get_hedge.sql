-- The futures of a hedge.
SELECT * FROM fclocate.hedges WHERE hedge_id = %(hedge_id)s ORDER BY future_number
