-- Make a run one period of a roadmap, or one future of a hedge.
INSERT INTO fclocate_data.joint_cases (
    run_id, joint_id, number, name, weight, rival_cost, rival_keeps_rules, rival_violations,
    other_cost, other_keeps_rules, other_violations, is_other_proven
)
VALUES (
    %(run_id)s, %(joint_id)s, %(number)s, %(name)s, %(weight)s, %(rival_cost)s,
    %(rival_keeps_rules)s, %(rival_violations)s::text[], %(other_cost)s, %(other_keeps_rules)s,
    %(other_violations)s::text[], %(is_other_proven)s
)
