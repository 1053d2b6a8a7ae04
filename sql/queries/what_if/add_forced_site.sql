-- What it costs to close one open site, or to open one closed site.
INSERT INTO fclocate_data.forced_sites (run_id, site, is_open, status, total_cost, lower_bound)
VALUES (%(run_id)s, %(site)s, %(is_open)s, %(status)s, %(total_cost)s, %(lower_bound)s)
