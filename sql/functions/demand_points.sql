CREATE FUNCTION fclocate_data.demand_points(stores_input integer, aggregation integer)
RETURNS TABLE (point integer, demand double precision, geom geometry)
LANGUAGE sql STABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT s.store, s.demand, s.geom
    FROM fclocate_data.stores AS s
    WHERE s.input_id = stores_input AND aggregation IS NULL
    UNION ALL
    SELECT c.cluster, c.demand, c.geom
    FROM fclocate_data.clusters AS c
    WHERE c.aggregation_id = aggregation;
END;

COMMENT ON FUNCTION fclocate_data.demand_points IS
    'What a model serves: the clusters of an aggregation or, without one, the stores.';
