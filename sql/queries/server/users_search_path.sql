-- Until the transaction ends, find names as the user's own session would.
SET LOCAL search_path TO DEFAULT
