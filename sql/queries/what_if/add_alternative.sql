-- Put a run in a list of alternatives.
INSERT INTO fclocate_data.alternatives (run_id, best_run_id, rank, is_ranking_proven)
VALUES (%(run_id)s, %(best_run_id)s, %(rank)s, %(is_ranking_proven)s)
