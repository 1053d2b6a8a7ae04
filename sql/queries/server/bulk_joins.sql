-- Until the transaction ends, join by hash or merge. Rows written moments ago have no
-- statistics, and a nested loop over them can take hours.
SET LOCAL enable_nestloop = off
