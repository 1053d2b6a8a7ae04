-- Store a roadmap or a hedge, before its runs.
INSERT INTO fclocate_data.joints (
    revision_id, aggregation_id, kind, scenario, question, solver, formulation, status, terms,
    mip_gap, model_value, lower_bound, solve_seconds, is_complete, is_rival_proven, rival_status,
    rival_sites
)
VALUES (
    %(revision_id)s, %(aggregation_id)s, %(kind)s, %(scenario)s, %(question)s, %(solver)s,
    %(formulation)s, %(status)s, %(terms)s, %(mip_gap)s, %(model_value)s, %(lower_bound)s,
    %(solve_seconds)s, %(is_complete)s, %(is_rival_proven)s, %(rival_status)s,
    %(rival_sites)s::text[]
)
RETURNING joint_id
